//! Makes results appear whole or not at all.
//!
//! Files are written to a hidden folder beside the target, flushed to disk, and then swapped with it. A lock keeps a
//! second run out, and the system drops that lock when a run is killed, so what it left can safely be cleared.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::disk;
use super::lock::Lock;
use crate::error::{Error, Result, listed};
use crate::results::folder::ResultFolder;
use crate::results::record::MANIFEST;
use crate::results::signature::{self, VIEWS, contents, is_litter, is_lock_of_a_spreadsheet};

const LEFT_OVER: &str = "old-";
const RETIRED: &str = "retired";

pub struct Staging {
    target: PathBuf,
    /// The kind of result, as the manifest names it. Only a folder of the same kind is ever replaced.
    kind: &'static str,
    folder: PathBuf,
    _lock: Lock,
}

fn hidden_beside(target: &Path, purpose: &str) -> PathBuf {
    target.with_file_name(format!(".{}.cadangan-{purpose}", target.file_name().unwrap_or_default().to_string_lossy()))
}

fn resolve(target: &Path) -> Result<PathBuf> {
    // A link to a folder stands for that folder, and `.` has no name to put a neighbour beside.
    let is_indirect = target.is_symlink() || target.file_name().is_none();
    let target: PathBuf = if is_indirect {
        target.canonicalize().map_err(|cause| Error::reading(target, &cause))?
    } else {
        target.components().collect()
    };
    if let Some(file) = target.ancestors().find(|path| path.exists()).filter(|path| !path.is_dir()) {
        return Err(Error::in_file(file, "this is a file, and results need a folder here. Choose another `output`"));
    }
    Ok(target)
}

/// The target may be replaced only if its manifest accounts for everything in it.
fn check_ownership(target: &Path, kind: &str) -> Result<()> {
    signature::refuse_if_signed(target, "it cannot be replaced")?;
    let mut names = match contents(target) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
        names => names.map_err(|cause| Error::writing(target, cause))?,
    };
    let manifest = fs::read(target.join(MANIFEST)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let manifest =
        manifest.filter(|manifest: &serde_json::Value| manifest["program"] == "cadangan" && manifest["kind"] == kind);
    let is_ours = |name: &str| {
        let is_listed = |manifest: &serde_json::Value| {
            manifest["files"].as_array().is_some_and(|files| files.iter().any(|file| file == name))
        };
        manifest.as_ref().is_some_and(is_listed) && !target.join(name).is_dir()
    };
    names.retain(|name| !is_litter(name) && !is_ours(name));
    if names.is_empty() {
        return check_closed(target);
    }
    let problem = if names.iter().all(|name| is_lock_of_a_spreadsheet(name)) {
        format!("a spreadsheet has one of these results open. Close it, or delete {}", listed(names))
    } else {
        format!(
            "this folder would be replaced, but it holds {}, which no cadangan {kind} wrote. Move them, or choose another output folder",
            listed(names)
        )
    };
    Err(Error::in_file(target, problem))
}

/// Windows cannot replace a folder while one of its files is open.
fn check_closed(target: &Path) -> Result<()> {
    let names = contents(target).map_err(|cause| Error::writing(target, cause))?;
    let open = names.iter().map(|name| target.join(name)).find(|path| disk::is_open_elsewhere(path));
    let problem = "another program has this file open, so its folder cannot be replaced. Close it there";
    open.map_or(Ok(()), |path| Err(Error::in_file(&path, problem)))
}

/// Refuses what [`Staging::begin`] would, and writes nothing.
pub fn check_target(target: &Path, kind: &str) -> Result<()> {
    let target = resolve(target)?;
    let parent = target.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(Path::new("."));
    disk::check_writable(parent).map_err(|cause| Error::writing(parent, cause))?;
    check_ownership(&target, kind)
}

/// Keeps every other command from writing to a folder or a file.
pub fn lock(target: &Path) -> Result<Lock> {
    let target = if target.is_file() { target.into() } else { resolve(target)? };
    Lock::take(hidden_beside(&target, "lock"), &target)
}

impl Staging {
    pub fn begin(target: &Path, kind: &'static str) -> Result<Self> {
        let target = resolve(target)?;
        signature::refuse_inside(&target)?;
        let parent = target.parent().unwrap_or(Path::new(""));
        fs::create_dir_all(parent).map_err(|cause| Error::writing(parent, cause))?;
        let staging = Self { _lock: lock(&target)?, folder: hidden_beside(&target, "partial"), target, kind };

        let (previous, failed) =
            (hidden_beside(&staging.target, "previous"), |cause| Error::writing(&staging.target, cause));
        if previous.exists() && !staging.target.exists() {
            fs::rename(&previous, &staging.target).map_err(failed)?;
        }
        staging.discard(&previous).map_err(failed)?;
        staging.discard(&hidden_beside(&staging.target, RETIRED)).map_err(failed)?;
        staging.clear_what_others_left();
        check_ownership(&staging.target, kind)?;
        staging.reset()?;
        Ok(staging)
    }

    /// Removes a folder. One that belongs to another user is moved out of the way, for that user's next run to remove.
    fn discard(&self, folder: &Path) -> io::Result<()> {
        remove(folder).or_else(|cause| {
            let free = (1..)
                .map(|number| hidden_beside(&self.target, &format!("{LEFT_OVER}{number}")))
                .find(|name| !name.exists());
            free.filter(|_| cause.kind() == io::ErrorKind::PermissionDenied)
                .map_or(Err(cause), |free| fs::rename(folder, free))
        })
    }

    fn clear_what_others_left(&self) {
        let start =
            hidden_beside(&self.target, LEFT_OVER).file_name().unwrap_or_default().to_string_lossy().into_owned();
        for name in names_in(&self.target.with_file_name(".")).unwrap_or_default() {
            if name.strip_prefix(&start).is_some_and(|number| number.parse::<u32>().is_ok()) {
                _ = remove(&self.target.with_file_name(name));
            }
        }
    }

    /// Starts again with no files.
    pub fn reset(&self) -> Result<()> {
        // Whoever was kept out of the earlier results is kept out of these.
        let restrict = |()| {
            if self.target.exists() {
                disk::copy_access(&self.target, &self.folder)
            } else {
                disk::share_as_its_parent_is(&self.folder)
            }
        };
        self.discard(&self.folder)
            .and_then(|()| fs::create_dir(&self.folder))
            .and_then(restrict)
            .map_err(|cause| Error::writing(&self.target, cause))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// The files so far, as a folder that will be at the target.
    pub fn opened(&self) -> Result<ResultFolder> {
        Ok(ResultFolder { home: self.target.clone(), ..ResultFolder::open(&self.folder)? })
    }

    pub fn add_folder_of_views(&self) -> Result<()> {
        let folder = self.path(VIEWS);
        let made = fs::create_dir(&folder).and_then(|()| disk::copy_access(&self.folder, &folder));
        made.map_err(|cause| Error::writing(&self.target, cause))
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let path = self.path(name);
        write_flushed(&path, bytes).map_err(|cause| Error::writing(&path, cause))
    }

    /// The names of the files written so far, in order.
    pub fn files(&self) -> Result<Vec<String>> {
        contents(&self.folder).map_err(|cause| Error::writing(&self.folder, cause))
    }

    /// Does all that can fail before the swap. Where several folders go together, each is made ready before any is swapped.
    pub fn make_ready(&self) -> Result<()> {
        check_ownership(&self.target, self.kind)?;
        for name in self.files()? {
            let earlier = [&name, MANIFEST].map(|name| self.target.join(name)).into_iter().find(|path| path.exists());
            let restricted = earlier.map_or(Ok(()), |earlier| disk::copy_access(&earlier, &self.path(&name)));
            restricted.map_err(|cause| Error::writing(&self.target, cause))?;
        }
        sync_folder(&self.path(VIEWS));
        sync_folder(&self.folder);
        Ok(())
    }

    /// Takes the earlier results away, at once, because what they rest on is about to change.
    pub fn retire_earlier(&self) -> Result<()> {
        let retired = hidden_beside(&self.target, RETIRED);
        if self.target.exists() {
            disk::rename(&self.target, &retired).map_err(|cause| Error::writing(&self.target, cause))?;
            sync_folder(&self.target.with_file_name("."));
            // What cannot be removed now is removed by the next run.
            _ = self.discard(&retired);
        }
        Ok(())
    }

    pub fn publish(self) -> Result<()> {
        self.make_ready()?;
        let swapped = match self.target.exists() {
            true => exchange(&self.folder, &self.target).or_else(|_| self.replace_in_two_steps()),
            false => disk::rename(&self.folder, &self.target),
        };
        swapped.map_err(|cause| {
            Error::writing(&self.target, format!("{cause} (is one of its files open in another program?)"))
        })?;
        sync_folder(&self.target.with_file_name("."));
        Ok(())
    }

    /// For systems that cannot swap two folders. If the run dies between the steps, the next one restores the old.
    fn replace_in_two_steps(&self) -> io::Result<()> {
        let previous = hidden_beside(&self.target, "previous");
        disk::rename(&self.target, &previous)?;
        match disk::rename(&self.folder, &self.target) {
            // Dropping `self` deletes it from there.
            Ok(()) => _ = fs::rename(&previous, &self.folder),
            Err(cause) => return disk::rename(&previous, &self.target).and(Err(cause)),
        }
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // What cannot be removed now is removed by the next run.
        _ = self.discard(&self.folder);
    }
}

fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let names = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}

fn remove(folder: &Path) -> io::Result<()> {
    fs::remove_dir_all(folder)
        .or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

/// Windows cannot open a folder, and some file systems cannot flush one; neither is a failure of the run.
fn sync_folder(folder: &Path) {
    _ = File::open(folder).and_then(|folder| folder.sync_all());
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Writes one file by way of a hidden neighbour, so that it is never seen half written.
pub fn write_whole(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    if path.file_name().is_none() || path.exists() && !path.is_file() {
        return Err(Error::in_file(path, "this is not an ordinary file. Give a file's name"));
    }
    signature::refuse_inside(path)?;
    let partial = hidden_beside(path, &format!("partial-{}", std::process::id()));
    let failed = |cause| Error::writing(path, cause);
    fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).map_err(failed)?;
    if disk::is_open_elsewhere(path) {
        return Err(Error::in_file(path, "another program has this file open. Close it there, or choose another name"));
    }
    write(&partial)
        .and_then(|()| disk::rename(&partial, path).map_err(failed))
        .inspect_err(|_| _ = fs::remove_file(&partial))
}

/// Adds a file to a published folder, whose lock is held. It is made outside, so that a kill leaves nothing in there.
pub fn add_file(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let (folder, failed) = (resolve(folder)?, |cause| Error::writing(folder, cause));
    let partial = hidden_beside(&folder, name);
    write_flushed(&partial, bytes)
        .and_then(|()| disk::copy_access(&folder.join(MANIFEST), &partial))
        .and_then(|()| disk::rename(&partial, &folder.join(name)))
        .map_err(failed)
}

fn write_flushed(path: &Path, bytes: &[u8]) -> io::Result<()> {
    File::create(path).and_then(|mut file| file.write_all(bytes).and_then(|()| disk::flush(&file)))
}

/// Refuses to write a sample where any of its files is already.
pub fn check_free(folder: &Path, paths: &[PathBuf]) -> Result<()> {
    let mut needed = paths.iter().map(PathBuf::as_path).chain(folder.is_file().then_some(folder));
    let problem = "this already exists, and `init` overwrites nothing. Choose another folder";
    needed.find(|path| path.exists()).map_or(Ok(()), |taken| Err(Error::in_file(taken, problem)))
}

pub fn write_bytes(path: &Path, bytes: &[u8]) -> Result<()> {
    write_whole(path, |partial| write_flushed(partial, bytes).map_err(|cause| Error::writing(path, cause)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stage(target: &Path, text: &str) -> Staging {
        let staging = Staging::begin(target, "run").unwrap();
        let manifest = serde_json::json!({"program": "cadangan", "kind": "run", "files": [MANIFEST], "text": text});
        staging.write(MANIFEST, manifest.to_string().as_bytes()).unwrap();
        staging
    }

    #[test]
    fn the_two_step_replacement_works_and_recovers_from_a_kill_between_its_steps() {
        let scratch = tempfile::tempdir().unwrap();
        let target = scratch.path().join("2026-11-30");
        let published = || fs::read_to_string(target.join(MANIFEST)).unwrap();
        stage(&target, "first").publish().unwrap();
        stage(&target, "second").replace_in_two_steps().unwrap();
        assert!(published().contains("second"));

        fs::rename(&target, hidden_beside(&target, "previous")).unwrap();
        drop(stage(&target, "never published"));
        assert!(published().contains("second"));
        assert!(!hidden_beside(&target, "previous").exists() && !hidden_beside(&target, "partial").exists());
    }
}
