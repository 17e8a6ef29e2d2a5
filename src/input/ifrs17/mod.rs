//! The tables that an IFRS 17 close is given.

pub mod actuals;
pub mod balances;
pub mod cashflows;
mod place;
