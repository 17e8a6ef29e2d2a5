//! A batch with its fields decoded, and the rows of it that are valued.

use crate::actuarial::figures::Figures;
use crate::basis::calendar::Position;
use crate::error::Result;
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::shape::{Selection, Shaped};
use crate::product::policy::Policy;
use crate::valuation::job::Job;
use crate::valuation::rows::decoded::Rows;

/// A batch's rows that are valued, and their figures on the unshocked basis.
#[derive(Default)]
pub struct ValuedRows {
    pub rows: Vec<u32>,
    pub products: Vec<u32>,
    pub counts: Vec<f64>,
    /// Empty unless the portfolio has that column.
    pub ceded_shares: Vec<f64>,
    /// Completed months. Empty without a valuation date, as `positions` is.
    pub durations: Vec<i32>,
    /// `policies` and `positions` are kept only if something needs more than the columns above.
    pub policies: Vec<Policy>,
    pub positions: Vec<Position>,
    pub figures: Figures,
}

pub struct Batch<'a> {
    pub job: &'a Job<'a>,
    pub file: usize,
    pub extract: &'a Extract<'a>,
    pub shaped: &'a Shaped,
    pub rows: Rows<'a>,
}

impl<'a> Batch<'a> {
    pub fn new(job: &'a Job<'a>, file: usize, shaped: &'a Shaped) -> Result<Self> {
        let extract = &job.extracts[file];
        let rows = Rows::decode(&job.settings.model, job.settings.clock.as_ref(), extract, shaped)?;
        Ok(Self { job, file, extract, shaped, rows })
    }

    /// Each row that claims an id. A row that `keep` leaves out claims none.
    pub fn claimed_ids(&self) -> impl Iterator<Item = (usize, &str)> {
        let claims = |&(row, id): &(usize, &str)| {
            !id.is_empty() && !matches!(self.shaped.selection(row), Selection::LeftOut { .. })
        };
        (0..self.shaped.rows).map(|row| (row, self.rows.ids.value(row))).filter(claims)
    }
}
