//! Text files as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The largest problem file or table.
const LARGEST_MIB: u64 = 16;

/// Reads a file, with every line ending in `\n`.
pub(crate) fn read(path: &Path) -> Result<String, String> {
    read_up_to(path, LARGEST_MIB)
}

/// The same for a file of up to so many MiB.
pub(crate) fn read_up_to(path: &Path, mebibytes: u64) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take((mebibytes << 20) + 1).read_to_end(&mut bytes));
    match read {
        Err(error) => Err(format!("cannot be read: {error}")),
        Ok(size) if size as u64 > mebibytes << 20 => Err(format!("is larger than {mebibytes} MiB")),
        Ok(_) => decode(&bytes),
    }
}

/// UTF-8 or UTF-16, with or without a byte-order mark. Anything else is taken as Windows-1252:
/// keys and numbers are ASCII, so another code page can only change comments and labels.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = encoding.decode_with_bom_removal(bytes).0;
    if text.contains('\0') {
        return Err("is not text in UTF-8, UTF-16 or Windows-1252".into());
    }
    // DOS editors end a file with Ctrl-Z, and word processors put in no-break spaces.
    Ok(text
        .trim_end_matches('\x1a')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{a0}', " "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "# 200 µm\nend = 1\n";
        let utf16 = |order: fn(u16) -> [u8; 2], text: &str| {
            text.encode_utf16().flat_map(order).collect::<Vec<_>>()
        };
        let marked = format!("\u{feff}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_le_bytes, text),
            b"# 200 \xb5m\r\nend = 1\r\n".to_vec(),
            b"# 200 \xb5m\rend\xa0= 1\r\x1a".to_vec(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), text);
        }
        assert!(decode(b"PK\x03\x04\0\0").is_err());
    }
}
