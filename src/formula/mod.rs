//! The language of formulas: SQL's expressions, with one stated meaning.
//!
//! A [`Formula`] is parsed once. Its names are then bound to columns, which gives a typed [`Tree`]. What that tree means
//! is [`Node::value`]; anything else that computes a formula must give the same. Only functions of one row exist,
//! because an aggregate would change with the batch size.

mod dates;
mod dialect;
mod digit_dates;
pub mod digits;
mod function;
mod look;
mod numbers;
mod parse;
pub mod slips;
mod text;
mod tree;
mod typing;
mod value;

pub use digits::LONG;
pub use function::{Comparison, Function};
pub use look::{Look, is_result};
pub use numbers::NumberFunction;
pub use parse::Formula;
pub use tree::{Form, Input, Node, Tree};
pub use value::{Failure, Type, Value};
