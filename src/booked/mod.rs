//! The work on finished tables: the provisions in one currency, their views, the controls, the booked movement and the history.

pub mod books;
pub mod controls;
pub mod frame;
pub mod history;
pub mod movement;
pub mod provisions;
mod stored;
pub mod views;
