//! Results go to stdout, and warnings to stderr.

use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};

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

/// A path as it is typed in a command.
pub fn for_the_shell(path: &Path) -> String {
    let path = path.display().to_string();
    let is_plain =
        |letter: char| letter.is_alphanumeric() || "/._-:".contains(letter) || cfg!(windows) && letter == '\\';
    match path.chars().all(is_plain) {
        true => path,
        // The Command Prompt knows no other quotes, and no name on Windows holds this one.
        false if cfg!(windows) => format!("\"{path}\""),
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}
