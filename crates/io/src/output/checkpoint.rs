//! The checkpoint: one file, which the first rank writes and all ranks read side by side. Several writers
//! of one file could corrupt it on a network file system.
//!
//! It starts with `radpn checkpoint` and the format as a u64. Each section then has the CRC-32 of
//! its name, its number of values and the CRC-32 of their bytes, each a u64, and the values as
//! f64. All are little-endian. Fields are in the order of the whole grid, so any number of ranks
//! can read them. Sections are found by name.

use std::collections::{HashMap, VecDeque};
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;
use radpn_parallel::ranks::{Communicator, from_each};
use radpn_transport::Archive;

use super::folder::{PARTIAL, rename};
use crate::{Folder, InputError, OutputError, Summary};

const MAGIC: &[u8; 16] = b"radpn checkpoint";
/// Format 2 added implicit steps and groups, and format 3 the clock's origin and the memory of surfaces.
const FORMAT: u64 = 3;
const HEAD_BYTES: u64 = 24;
const BUFFER_BYTES: usize = 1 << 20;

fn to_bytes(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn damaged(what: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.into())
}

/// A pass over the file. After an error it touches the file no more, but stays in step with the
/// other ranks.
struct Pass {
    /// Nothing on a rank that only sends its values to the first.
    file: io::Result<Option<File>>,
    ranks: &'static dyn Communicator,
    restoring: bool,
    format: u64,
    /// Where the next section starts.
    position: u64,
    /// When restoring: by the CRC-32 of their name, where the sections start that have not been read.
    unread: HashMap<u64, VecDeque<u64>>,
}

fn key(name: &str) -> u64 {
    crc32fast::hash(name.as_bytes()).into()
}

impl Pass {
    fn attempt<T: Default>(&mut self, at: u64, act: impl FnOnce(&mut File) -> io::Result<T>) -> T {
        let Ok(Some(file)) = &mut self.file else { return T::default() };
        file.seek(SeekFrom::Start(at)).and_then(|_| act(file)).unwrap_or_else(|error| {
            self.file = Err(error);
            T::default()
        })
    }

    fn read_words<const N: usize>(&mut self, at: u64) -> [u64; N] {
        let mut bytes = [[0; 8]; N];
        self.attempt(at, |file| file.read_exact(bytes.as_flattened_mut()));
        bytes.map(u64::from_le_bytes)
    }

    /// Lists the sections of the file.
    fn find_sections(&mut self) {
        let (size, mut at) = (self.attempt(0, |file| Ok(file.metadata()?.len())), HEAD_BYTES);
        while at < size && self.file.is_ok() {
            let [name, count] = self.read_words(at);
            self.unread.entry(name).or_default().push_back(at);
            at = count.saturating_mul(8).saturating_add(at + HEAD_BYTES);
        }
        self.attempt(
            0,
            |_| if at > size { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) },
        );
    }

    /// When restoring, goes to the next section of a name.
    fn open_section(&mut self, name: &str) {
        if self.restoring {
            let found = self.unread.get_mut(&key(name)).and_then(VecDeque::pop_front);
            self.position = self
                .attempt(0, |_| found.ok_or_else(|| damaged(format!("it has no part `{name}`"))));
        }
    }

    /// Moves this rank's values to or from the file, and returns the CRC-32 of their bytes.
    fn transfer(&mut self, at: u64, pieces: Vec<&mut [f64]>) -> u32 {
        let restoring = self.restoring;
        self.attempt(at, |file| {
            let (mut hasher, mut bytes) = (Hasher::new(), Vec::<[u8; 8]>::new());
            let (mut reader, mut writer) = (
                BufReader::with_capacity(BUFFER_BYTES, &*file),
                BufWriter::with_capacity(BUFFER_BYTES, &*file),
            );
            for values in pieces.into_iter().flat_map(|piece| piece.chunks_mut(BUFFER_BYTES / 8)) {
                bytes.clear();
                bytes.extend(values.iter().map(|value| value.to_le_bytes()));
                if restoring {
                    reader.read_exact(bytes.as_flattened_mut())?;
                    values
                        .iter_mut()
                        .zip(&bytes)
                        .for_each(|(value, bytes)| *value = f64::from_le_bytes(*bytes));
                } else {
                    writer.write_all(bytes.as_flattened())?;
                }
                hasher.update(bytes.as_flattened());
            }
            writer.flush().map(|()| hasher.finalize())
        })
    }

    /// Sends this rank's values to the first, a buffer at a time. Returns the CRC-32 of their bytes.
    fn send(&self, pieces: Vec<&mut [f64]>) -> u32 {
        let (mut values, mut hasher) =
            (pieces.iter().flat_map(|piece| piece.iter()).peekable(), Hasher::new());
        while values.peek().is_some() {
            let buffer: Vec<f64> = values.by_ref().take(BUFFER_BYTES / 8).copied().collect();
            hasher.update(
                buffer.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened(),
            );
            self.ranks.shift(Some((0, &buffer)), None);
        }
        hasher.finalize()
    }

    /// Writes what the other ranks send, from `at` on.
    fn receive(&mut self, mut at: u64, counts: &[f64]) {
        let mut buffer = Vec::new();
        for (rank, &count) in counts.iter().enumerate().skip(1) {
            for first in (0..count as usize).step_by(BUFFER_BYTES / 8) {
                buffer.resize((count as usize - first).min(BUFFER_BYTES / 8), 0.0);
                self.ranks.shift(None, Some((rank, &mut buffer)));
                self.transfer(at, vec![&mut buffer]);
                at += 8 * buffer.len() as u64;
            }
        }
    }

    /// Writes a section's head, or checks it, and moves on to the next section.
    fn close_section(&mut self, name: &str, count: u64, checksum: u32) {
        let head = [key(name), count, checksum.into()];
        if self.restoring {
            let found = self.read_words(self.position);
            self.attempt(0, |_| {
                if found == head {
                    Ok(())
                } else {
                    Err(damaged(format!("its part `{name}` fails its checksum")))
                }
            });
        } else if self.ranks.rank() == 0 {
            self.attempt(self.position, |file| file.write_all(&to_bytes(&head)));
        }
        self.position += HEAD_BYTES + 8 * count;
    }

    /// The first error of any rank.
    fn error(&self) -> Option<String> {
        let words = |error: &io::Error| {
            if error.kind() == io::ErrorKind::UnexpectedEof {
                "it is cut short".into()
            } else {
                error.to_string()
            }
        };
        self.ranks.first_message(self.file.as_ref().err().map(words))
    }
}

impl Archive for Pass {
    fn is_restoring(&self) -> bool {
        self.restoring
    }

    fn format(&self) -> u64 {
        self.format
    }

    fn has(&self, name: &str) -> bool {
        self.unread.get(&key(name)).is_some_and(|starts| !starts.is_empty())
    }

    fn field(&mut self, name: &str, pieces: Vec<&mut [f64]>) {
        self.open_section(name);
        let counts = from_each(self.ranks, pieces.iter().map(|piece| piece.len() as f64).sum());
        let before: f64 = counts[..self.ranks.rank()].iter().sum();
        let (start, is_first) = (self.position + HEAD_BYTES, self.ranks.rank() == 0);
        let own = if self.restoring || is_first {
            self.transfer(start + 8 * before as u64, pieces)
        } else {
            self.send(pieces)
        };
        if is_first && !self.restoring {
            self.receive(start + 8 * counts[0] as u64, &counts);
        }
        let mut whole = Hasher::new();
        for (checksum, count) in from_each(self.ranks, own.into()).into_iter().zip(&counts) {
            whole.combine(&Hasher::new_with_initial_len(checksum as u32, 8 * *count as u64));
        }
        self.close_section(name, counts.iter().sum::<f64>() as u64, whole.finalize());
    }

    fn list(&mut self, name: &str, values: &mut Vec<f64>) {
        self.open_section(name);
        if self.restoring {
            let [_, count] = self.read_words(self.position);
            values.resize(count as usize, 0.0);
        }
        let takes_part = self.restoring || self.ranks.rank() == 0;
        let count = if self.restoring {
            values.len() as f64
        } else {
            from_each(self.ranks, values.len() as f64)[0]
        };
        let checksum =
            if takes_part { self.transfer(self.position + HEAD_BYTES, vec![values]) } else { 0 };
        self.close_section(name, count as u64, checksum);
    }
}

/// A checkpoint whose summary has been read, and whose state has not.
pub struct Checkpoint {
    pass: Pass,
    name: String,
    /// The summary of the run at the checkpoint.
    pub summary: Summary,
}

impl Checkpoint {
    /// Reads the summary of a checkpoint. All ranks call this together.
    pub fn open(path: &Path, ranks: &'static dyn Communicator) -> Result<Self, InputError> {
        let mut pass = Pass {
            file: File::open(path).map(Some),
            ranks,
            restoring: true,
            format: FORMAT,
            position: HEAD_BYTES,
            unread: HashMap::new(),
        };
        let [first, second, format] = pass.read_words(0);
        pass.attempt(0, |_| {
            if to_bytes(&[first, second]) == MAGIC {
                Ok(())
            } else {
                Err(damaged("it does not start as a checkpoint does"))
            }
        });
        if pass.error().is_none() && !(1..=FORMAT).contains(&format) {
            return Err(InputError::of_file(
                path.display(),
                format!(
                    "has format {format}, and this version of radpn reads formats 1 to {FORMAT}"
                ),
            ));
        }
        pass.format = format;
        pass.find_sections();
        let mut text = Vec::new();
        pass.list("summary", &mut text);
        let bytes: Vec<u8> = text.iter().map(|&byte| byte as u8).collect();
        let summary = pass.attempt(0, |_| Ok(serde_json::from_slice(&bytes)?));
        let checkpoint = Self { pass, name: path.display().to_string(), summary };
        checkpoint.intact().map(|()| checkpoint)
    }

    fn intact(&self) -> Result<(), InputError> {
        let hint = "remove it to run again from the start";
        self.pass.error().map_or(Ok(()), |cause| {
            Err(InputError::of_file(&self.name, format!("is damaged: {cause}; {hint}")))
        })
    }

    /// Lets `state` overwrite what it saved.
    pub fn restore(&mut self, state: impl FnOnce(&mut dyn Archive)) -> Result<(), InputError> {
        state(&mut self.pass);
        self.intact()
    }
}

impl Folder {
    /// The folder's checkpoint, if it has one. All ranks call this together.
    pub fn checkpoint(
        &self,
        ranks: &'static dyn Communicator,
    ) -> Result<Option<Checkpoint>, InputError> {
        let path = self.file(Self::CHECKPOINT);
        ranks
            .first_message(path.exists().then(String::new))
            .map(|_| Checkpoint::open(&path, ranks))
            .transpose()
    }
}

impl Checkpoint {
    /// Replaces the checkpoint at a path, once the new one is whole on disk. All ranks call this together.
    pub fn write(
        path: &Path,
        ranks: &'static dyn Communicator,
        summary: &Summary,
        state: impl FnOnce(&mut dyn Archive),
    ) -> Result<(), OutputError> {
        let (mut partial, first) = (path.as_os_str().to_owned(), ranks.rank() == 0);
        partial.push(PARTIAL);
        let created =
            first.then(|| fs::write(&partial, [&MAGIC[..], &FORMAT.to_le_bytes()].concat()));
        let mut error =
            ranks.first_message(created.and_then(Result::err).map(|error| error.to_string()));
        if error.is_none() {
            let mut pass = Pass {
                file: first.then(|| OpenOptions::new().write(true).open(&partial)).transpose(),
                ranks,
                restoring: false,
                format: FORMAT,
                position: HEAD_BYTES,
                unread: HashMap::new(),
            };
            let text = pass.attempt(0, |_| Ok(serde_json::to_vec(summary)?));
            pass.list("summary", &mut text.into_iter().map(f64::from).collect());
            state(&mut pass);
            pass.attempt(0, |file| file.sync_all());
            error = pass.error();
        }
        let finished = first.then(|| {
            if error.is_none() { rename(partial.as_ref(), path) } else { fs::remove_file(&partial) }
        });
        let error = ranks
            .first_message(error.or(finished.and_then(Result::err).map(|error| error.to_string())));
        error.map_or(Ok(()), |cause| Err(OutputError::on("write", path)(io::Error::other(cause))))
    }
}
