//! A product's formulas as steps on whole columns, for many policies side by side. They give what the
//! [cells](super::cells) do, to the last digit: a step that is not sure of a cell asks the formula's tree for it.

mod answers;
mod asking;
mod compile;
pub mod evaluate;
mod operators;
mod register;
mod step;
mod words;

#[cfg(test)]
mod tests;
