//! What the pages, the workbooks' first sheets and a close say first.

mod assumptions;
mod movement;
mod run;
mod words;

pub use movement::{Moved, of_movement};
pub use run::of_run;
pub use words::{since, totals};
