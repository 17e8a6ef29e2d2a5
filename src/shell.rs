//! Text for a command that a message offers.

use std::path::Path;

/// A path as it is typed in a command.
pub fn typed(path: &Path) -> String {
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
