//! The gross premium valuation of `actuarial/gpv.rs`, with four scenarios in one pass: each with and without its margins.

mod outgo;
pub mod projection;
pub mod projector;
mod shocked;
mod simple_forecast;
mod simple_reserve;
mod timeline;
