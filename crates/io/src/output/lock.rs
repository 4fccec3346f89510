//! The lock that keeps two runs out of one folder. It is on a file that is open for writing, since
//! network file systems share no other kind between machines.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// A lock, which ends when it is dropped or its process dies.
pub struct Lock {
    path: PathBuf,
    _file: File,
}

/// Whether a path still leads to an open file.
fn leads_to(path: &Path, file: &File) -> io::Result<bool> {
    let (named, open) = (fs::metadata(path), file.metadata()?);
    #[cfg(unix)]
    let identity = std::os::unix::fs::MetadataExt::ino;
    #[cfg(not(unix))]
    let identity = |file: &fs::Metadata| file.created().ok();
    Ok(named.is_ok_and(|named| identity(&named) == identity(&open)))
}

impl Lock {
    /// Fails with [`io::ErrorKind::WouldBlock`] if another run holds it.
    pub(super) fn take(path: PathBuf) -> io::Result<Self> {
        loop {
            let file = File::options().write(true).create(true).truncate(false).open(&path)?;
            // A file system without locks keeps nobody out.
            if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            // A run that has just ended may have removed the file in between.
            if leads_to(&path, &file)? {
                return Ok(Self { path, _file: file });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // One that stays behind does no harm.
        let _ = fs::remove_file(&self.path);
    }
}
