//! Keeps a second run out of a result folder. The system ends the lock when its run ends, however that happens.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub struct Lock {
    #[cfg(unix)]
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// `path` is the lock's own file.
    pub fn take(path: PathBuf, target: &Path) -> Result<Self> {
        let problem = "another run is writing to this folder. Wait for it to finish, or choose another output folder";
        let is_taken = || Error::in_file(target, problem);
        loop {
            let file = match system::open(&path) {
                Err(cause) if super::disk::is_in_use(&cause) => return Err(is_taken()),
                file => file.map_err(|cause| Error::writing(target, cause))?,
            };
            match file.try_lock() {
                // The run before may have unlinked this file just as it was opened.
                Ok(()) if !system::is_still_at(&file, &path) => {}
                Ok(()) => {
                    return Ok(Self {
                        #[cfg(unix)]
                        path,
                        _file: file,
                    });
                }
                Err(TryLockError::WouldBlock) => return Err(is_taken()),
                Err(TryLockError::Error(cause)) => {
                    let remedy = "Write the results to a disk that supports file locks";
                    return Err(Error::system(format!("cannot lock {}: {cause}. {remedy}", path.display())));
                }
            }
        }
    }
}

#[cfg(unix)]
mod system {
    use std::fs::{self, File};
    use std::io;
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    pub fn open(path: &Path) -> io::Result<File> {
        // A colleague's run that was killed leaves a file that can only be read, which is enough to lock it.
        let for_writing = File::options().create(true).truncate(false).write(true).open(path);
        for_writing.or_else(|cause| File::open(path).map_err(|_| cause))
    }

    pub fn is_still_at(file: &File, path: &Path) -> bool {
        file.metadata().ok().zip(fs::metadata(path).ok()).is_some_and(|(open, named)| open.ino() == named.ino())
    }

    impl Drop for super::Lock {
        fn drop(&mut self) {
            _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(windows)]
mod system {
    use std::fs::File;
    use std::io;
    use std::os::windows::fs::OpenOptionsExt;
    use std::path::Path;

    const DELETE_ON_CLOSE: u32 = 0x0400_0000;

    /// Nobody else can open the file, and Windows deletes it when it is closed.
    pub fn open(path: &Path) -> io::Result<File> {
        File::options().create(true).truncate(false).write(true).share_mode(0).custom_flags(DELETE_ON_CLOSE).open(path)
    }

    pub fn is_still_at(_: &File, _: &Path) -> bool {
        true
    }
}
