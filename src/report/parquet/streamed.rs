//! A file that starts on its way to the disk as it grows, so that little is left to wait for at the end.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::thread::JoinHandle;

use crate::report::disk;

const STRETCH_BYTES: u64 = 16 << 20;

pub struct StreamedFile {
    /// The Parquet library hands over a few kilobytes at a time, and the kernel is far quicker with more.
    file: BufWriter<File>,
    length: u64,
    /// The system reports a failed write to only one flush, so this one's outcome must be read.
    flushing: Option<JoinHandle<io::Result<()>>>,
}

impl StreamedFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { file: BufWriter::with_capacity(1 << 19, File::create(path)?), length: 0, flushing: None })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.wait_for_flush()?;
        let file = self.file.into_inner()?;
        // This gives back any room that was set aside past the end.
        file.set_len(self.length)?;
        disk::flush(&file)
    }

    fn wait_for_flush(&mut self) -> io::Result<()> {
        self.flushing
            .take()
            .map_or(Ok(()), |thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// All of this is only for speed, so the system may refuse it.
    #[cfg(target_os = "linux")]
    fn start_stretch(&mut self) -> io::Result<()> {
        use rustix::fs::{Advice, FallocateFlags, fadvise, fallocate};
        // The advice starts writing what is new, without waiting, and frees the cache of what has been written.
        _ = fadvise(self.file.get_ref(), 0, None, Advice::DontNeed);
        // Room set aside at once spares the kernel its accounts for each block.
        _ = fallocate(self.file.get_ref(), FallocateFlags::KEEP_SIZE, self.length, STRETCH_BYTES);
        // A disk with a large cache of its own, as a virtual one has, may write nothing until it is told to flush.
        if self.flushing.as_ref().is_none_or(JoinHandle::is_finished) {
            self.wait_for_flush()?;
            let flush = |file: File| std::thread::Builder::new().spawn(move || disk::flush(&file));
            self.flushing = self.file.get_ref().try_clone().and_then(flush).ok();
        }
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    fn start_stretch(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Write for StreamedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (written, stretch) = (self.file.write(bytes)?, self.length / STRETCH_BYTES);
        self.length += written as u64;
        if self.length / STRETCH_BYTES > stretch {
            self.start_stretch()?;
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_file_is_whole_and_keeps_no_spare_room() {
        let scratch = tempfile::NamedTempFile::new().unwrap();
        let piece: Vec<u8> = (0..=250).cycle().take(100_003).collect();
        let (mut file, pieces) =
            (StreamedFile::create(scratch.path()).unwrap(), STRETCH_BYTES as usize / piece.len() + 10);
        (0..pieces).for_each(|_| file.write_all(&piece).unwrap());
        file.finish().unwrap();
        assert!(std::fs::read(&scratch).unwrap() == piece.repeat(pieces));
        #[cfg(unix)]
        assert!(
            512 * std::os::unix::fs::MetadataExt::blocks(&scratch.path().metadata().unwrap()) < 3 * STRETCH_BYTES / 2
        );
    }
}
