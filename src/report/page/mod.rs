//! Pages that stand alone and work offline. Maud escapes every piece of text, and charts are drawn on a canvas.

mod front;
mod history;
mod ifrs17;
mod movement;
mod parts;
mod run;

pub use history::of_history;
pub use ifrs17::of_ifrs17;
pub use movement::of_movement;
pub use run::of_run;
