//! What the projection of a run's contracts is given.

use chrono::NaiveDate;
use foldhash::HashSet;

use crate::pipeline::ifrs17::Ifrs17;
use crate::results::carried::Curves;
use crate::results::closes::StoredClose;
use crate::results::folder::ResultFolder;

pub struct Request<'a> {
    pub settings: &'a Ifrs17,
    pub run: &'a ResultFolder,
    pub curves: &'a Curves,
    /// With its curves and its `non_performance`.
    pub opening: Option<(&'a StoredClose, &'a Curves, f64)>,
    /// The date whose prices the expenses are in, unless they say.
    pub prices_of: NaiveDate,
    /// Those whose groups are wanted.
    pub ids: HashSet<&'a str>,
}

impl Request<'_> {
    /// Whether the period is measured, and so needs the closing view on the opening's curve too.
    pub fn is_after_transition(&self) -> bool {
        self.settings.transition.is_some_and(|transition| transition < self.settings.date)
    }
}
