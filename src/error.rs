//! The one error type. Its kind decides the exit code; its message is written for the person at the keyboard.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

/// Whose problem an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system failed, as with a full disk.
    System,
    /// The call, the pipeline or an input file is unusable.
    Input,
    /// More rows were rejected than `portfolio.max_rejects` allows.
    TooManyRejects,
    /// A control failed, and the pipeline has a `controls` section.
    ControlFailed,
}

/// Why a job stopped: the place, the cause and the remedy.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Whose problem this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(crate) fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        Self { message: reword(&self.message), ..self }
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn system(message: impl Display) -> Self {
        Self::new(ErrorKind::System, message)
    }

    pub(crate) fn in_file(path: &Path, problem: impl Display) -> Self {
        Self::input(format!("{}: {problem}", path.display()))
    }

    pub(crate) fn at_line(path: &Path, line: u64, problem: impl Display) -> Self {
        Self::input(format!("{}, line {line}: {problem}", path.display()))
    }

    pub(crate) fn at_cell(path: &Path, line: u64, column: &str, value: impl Display, problem: impl Display) -> Self {
        Self::input(format!("{}, line {line}, column `{column}`: {} {problem}", path.display(), quoted(value)))
    }

    pub(crate) fn reading(path: &Path, cause: &io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::NotFound => Self::in_file(path, "no such file. Check the path and its spelling"),
            _ => Self::in_file(path, format!("cannot be read: {cause}. Check the file, or export it again")),
        }
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::system(format!("cannot write {}: {cause}. Check the free space and the permissions", path.display()))
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// A user's text made safe for a terminal: control characters are shown, not obeyed.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// A user's value as a message shows it.
pub(crate) fn quoted(value: impl Display) -> String {
    const LONGEST: usize = 80;
    let text = value.to_string();
    match text.char_indices().nth(LONGEST) {
        _ if text.is_empty() => "an empty cell".into(),
        Some((cut, _)) => format!("`{}…`", printable(&text[..cut])),
        None => format!("`{}`", printable(&text)),
    }
}

/// Names as a message lists them.
pub(crate) fn listed<T: Display>(names: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 30;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(MOST).map(quoted).collect();
    match names.count() {
        0 if shown.is_empty() => "none".into(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The known name most like `name`, if any is like it.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(100).flat_map(char::to_lowercase).collect();
    let likeness = |other: &str| strsim::jaro_winkler(&name, &other.to_lowercase());
    let scored = known.into_iter().map(|other| (likeness(other), other));
    scored.filter(|(score, _)| *score > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, other)| other)
}

/// "Did you mean …? The choices are …", for a name that is not among `known`.
pub(crate) fn choices<'a>(name: &str, known: impl IntoIterator<Item = &'a str> + Clone) -> String {
    let hint = nearest(name, known.clone()).map(|near| format!("Did you mean {}? ", quoted(near))).unwrap_or_default();
    format!("{hint}The choices are {}", listed(known))
}
