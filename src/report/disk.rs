//! The few things about files that differ between systems.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::Duration;

/// Waits until a file is on its disk, as far as the disk can say.
pub fn flush(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|cause| flush_plainly(file, cause))
}

/// On macOS the full flush is more than a network share offers.
#[cfg(unix)]
fn flush_plainly(file: &File, cause: io::Error) -> io::Result<()> {
    use rustix::io::Errno;
    let is_unsupported = |errno: Errno| [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY].contains(&errno);
    if !Errno::from_io_error(&cause).is_some_and(is_unsupported) {
        return Err(cause);
    }
    rustix::fs::fsync(file).or_else(|errno| if is_unsupported(errno) { Ok(()) } else { Err(errno.into()) })
}

#[cfg(not(unix))]
fn flush_plainly(_: &File, cause: io::Error) -> io::Result<()> {
    Err(cause)
}

/// Gives `new` the group and the mode of `earlier`. If it cannot have that group, its own group gets no access.
#[cfg(unix)]
pub fn copy_access(earlier: &Path, new: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let earlier = earlier.metadata()?;
    let has_group = new.metadata()?.gid() == earlier.gid() || chown(new, None, Some(earlier.gid())).is_ok();
    let mode = earlier.mode() & if has_group { 0o7777 } else { 0o5707 };
    if new.metadata()?.mode() & 0o7777 == mode {
        Ok(())
    } else {
        fs::set_permissions(new, fs::Permissions::from_mode(mode))
    }
}

/// Elsewhere access comes from the folder above.
#[cfg(not(unix))]
pub fn copy_access(earlier: &Path, _: &Path) -> io::Result<()> {
    fs::metadata(earlier).map(drop)
}

/// A group that may replace a folder may also empty it, or a colleague's rerun could not remove the old results.
#[cfg(unix)]
pub fn share_as_its_parent_is(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    const GROUP_READS: u32 = 0o050;
    const GROUP_WRITES: u32 = 0o020;
    const IS_STICKY: u32 = 0o1000;
    let (own, parent) = (folder.metadata()?, folder.with_file_name(".").metadata()?);
    let is_shared = parent.gid() == own.gid() && parent.mode() & (GROUP_WRITES | IS_STICKY) == GROUP_WRITES;
    if is_shared && own.mode() & (GROUP_READS | GROUP_WRITES) == GROUP_READS {
        // Some shared disks have no modes to set.
        _ = fs::set_permissions(folder, fs::Permissions::from_mode(own.mode() | GROUP_WRITES));
    }
    Ok(())
}

/// Elsewhere access comes from the folder above.
#[cfg(not(unix))]
pub fn share_as_its_parent_is(folder: &Path) -> io::Result<()> {
    fs::metadata(folder).map(drop)
}

#[cfg(unix)]
pub fn check_writable(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(folder, rustix::fs::Access::WRITE_OK)?)
}

/// Elsewhere only writing would tell.
#[cfg(not(unix))]
pub fn check_writable(folder: &Path) -> io::Result<()> {
    fs::metadata(folder).map(drop)
}

/// Whether Windows refused to open a file because another program has it.
pub fn is_in_use(cause: &io::Error) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && cause.raw_os_error() == Some(SHARING_VIOLATION)
}

/// On Windows, a virus scanner or a search index holds a new file for a moment. This waits for it, for up to a second.
fn patiently<T>(attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    let retries = if cfg!(windows) { 20 } else { 0 };
    for _ in 0..retries {
        match attempt() {
            Err(cause) if is_in_use(&cause) || cause.kind() == io::ErrorKind::PermissionDenied => {
                std::thread::sleep(Duration::from_millis(50))
            }
            outcome => return outcome,
        }
    }
    attempt()
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(|| fs::rename(from, to))
}

#[cfg(windows)]
pub fn is_open_elsewhere(path: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    patiently(|| File::options().read(true).share_mode(0).open(path)).is_err_and(|cause| is_in_use(&cause))
}

/// Elsewhere a file can be replaced while it is open.
#[cfg(not(windows))]
pub fn is_open_elsewhere(_: &Path) -> bool {
    false
}
