//! The mathematics. `docs/mathematics.md` defines the same things in words. Read in this order:
//!
//! 1. [`sheet`] and [`payment`]: every chance of a move and every payment, by month.
//! 2. [`back`], [`forward`] and [`roll`]: the three walks that read a sheet. The second gives the [`cash_flows`].
//! 3. [`block`] and [`risks`]: like policies side by side, and the yearly rates that each meets.
//! 4. [`rules`]: each column of a sheet, from a product's promises and the assumptions.
//! 5. [`pricing`], [`premium_search`] and [`method`]: premiums, and what each method counts as income.
//! 6. [`reserve`] and [`interim`]: net premium reserves at each month, and at a valuation date.
//! 7. [`net`] and [`gpv`]: the sheets of a net premium method and of the gross premium valuation, and its [`projection`].
//! 8. [`unearned`]: short-term cover, which needs none of the above. Then any [`floor`] on the parts of a reserve.
//!
//! Time is in months from issue, and amounts are money for one policy. `N` is a [`Number`](crate::number::Number).

pub mod assumptions;
pub mod back;
mod binding;
pub mod block;
pub mod cash_flows;
pub mod expected;
pub mod exposure;
pub mod figures;
pub mod floor;
pub mod forward;
pub mod gpv;
pub mod interim;
pub mod method;
pub mod model;
pub mod net;
pub mod of_row;
pub mod payment;
pub mod premium_search;
pub mod pricing;
pub mod projection;
pub mod reserve;
pub mod risks;
pub mod roll;
pub mod rules;
pub mod sheet;
pub mod unearned;
pub mod unvalued;
mod walks;

#[cfg(test)]
pub mod tests;
