//! What a result folder stores about its run. These types are a promise: every later release reads what they wrote.

pub mod booked;
pub mod carried;
pub mod closes;
pub mod folder;
pub mod model;
pub mod record;
pub mod signature;
pub mod tables;
