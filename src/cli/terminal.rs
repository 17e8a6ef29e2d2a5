//! Results go to stdout, and warnings to stderr.

use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result};
use crate::report::grid::Grid;

/// A reader that has stopped listening, as `head` does, is no failure.
pub fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::system(format!("cannot print: {cause}"))),
        _ => Ok(()),
    }
}

pub fn warn(warnings: &[String]) {
    const MOST: usize = 30;
    let more = (warnings.len() > MOST).then(|| format!("and {} more", warnings.len() - MOST));
    for warning in warnings.iter().take(MOST).chain(&more) {
        _ = writeln!(io::stderr(), "warning: {warning}");
    }
}

/// Shows a bar on stderr once the work has taken long enough to need one, and only on a terminal. It goes when this is dropped.
pub fn progress(work: &'static str) -> Box<dyn Fn(u64, Option<u64>) + Sync> {
    let style = ProgressStyle::with_template("{prefix} {wide_bar} {human_pos} rows, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style).with_prefix(work).with_finish(ProgressFinish::AndClear);
    Box::new(move |done, expected| {
        if bar.elapsed() > Duration::from_millis(300) {
            expected.inspect(|&rows| bar.set_length(rows.max(done)));
            bar.set_position(done);
        }
    })
}

pub fn shown<'a>(grids: impl IntoIterator<Item = &'a Grid>) -> String {
    grids.into_iter().map(Grid::to_string).collect()
}
