//! The rules: each gives some columns of a sheet, and is written here alone.

pub mod benefits;
pub mod commission;
pub mod discount;
pub mod events;
pub mod expenses;
pub mod fund;
pub mod lapses;
pub mod premiums;
pub mod rates;
pub mod surrender_value;
pub mod tabarru;
pub mod treaties;

use std::ops::Range;

use crate::monthly::Monthly;
use crate::product::assumed::ByAssumption;
use crate::product::paced::Paced;

/// What the rules of `gpv` know of one state, whatever the shock.
pub struct InState<N> {
    pub state: usize,
    /// The month at which a policy in it has ended, and the months in which any lane is in it.
    pub until: N,
    pub months: Range<usize>,
    /// What `until` would be if no fund ran out.
    pub lasts: N,
    pub assumed: ByAssumption<Paced<N>>,
    pub premiums: Monthly<N>,
    /// What a lapse at the end of the month pays.
    pub surrender: Monthly<N>,
    /// The month of the last premium, or 0 if none is left.
    pub last_premium: N,
}
