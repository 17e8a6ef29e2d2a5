//! The group that each row of a batch belongs to.

use chrono::Datelike;

use super::opened::{Batch, ValuedRows};
use super::tables;
use crate::error::{Error, Result};
use crate::input::labels::Labels;
use crate::input::portfolio::field::Field;
use crate::limits;
use crate::names::name_of;
use crate::pipeline::reports::{GroupColumn, GroupKey};
use crate::valuation::totals::groups::BatchCells;

impl Batch<'_> {
    /// The rows' cells, and the labels of each group column.
    pub(super) fn cells(&self, valued: &ValuedRows) -> (BatchCells, Vec<Labels>) {
        let groups: Vec<Labels> = self.job.group_by.iter().map(|column| self.labels(column, valued)).collect();
        let products = match self.job.group_by.iter().position(|column| column.key == GroupKey::Field(Field::Product)) {
            Some(column) => &groups[column],
            None if self.job.needs_product_totals() => &self.labels(&GroupColumn::of_field(Field::Product), valued),
            None => &Labels::blank(valued.rows.len()),
        };
        (BatchCells::new(&[products].into_iter().chain(&groups).collect::<Vec<_>>()), groups)
    }

    /// A group column's label for each valued row.
    fn labels(&self, column: &GroupColumn, valued: &ValuedRows) -> Labels {
        let (model, policies) = (&self.job.settings.model, valued.policies.iter());
        let of_valued = |all: Labels| match valued.rows.len() == all.codes.len() {
            true => all,
            false => Labels { codes: valued.rows.iter().map(|&row| all.codes[row as usize]).collect(), ..all },
        };
        let products = valued.products.iter().map(|&product| product as usize);
        match (column.key, &self.rows.currencies) {
            (GroupKey::Field(Field::Product), _) => {
                Labels::from_keys(products, model.products.len(), |index| model.products[index].name.clone())
            }
            (GroupKey::Plan, _) => {
                Labels::from_keys(products, model.products.len(), |index| name_of(model.products[index].plan))
            }
            (GroupKey::Field(Field::Currency), Some(currencies)) => of_valued(currencies.clone()),
            (GroupKey::Field(field), _) => tables::understood(self, valued, field).labels(),
            (GroupKey::Extra(index), _) => of_valued(self.extract.extra(self.shaped, index).labels()),
            (GroupKey::IssueYear, _) => {
                let years = policies.map(|policy| {
                    policy.issue.date(self.job.settings.clock.as_ref()).map_or(0, |date| date.year() as usize)
                });
                Labels::from_keys(years, 10_000, |year| if year == 0 { String::new() } else { year.to_string() })
            }
        }
    }

    pub(super) fn check_labels(&self, valued: &ValuedRows, groups: &[Labels]) -> Result<()> {
        for (column, labels) in self.job.group_by.iter().zip(groups) {
            let is_too_long = |name: &String| name.len() > limits::LABEL_BYTES;
            if labels.names.iter().any(is_too_long)
                && let Some(index) = labels.codes.iter().position(|&code| is_too_long(&labels.names[code as usize]))
            {
                let (line, limit) = (self.shaped.lines.of(valued.rows[index] as usize), limits::LABEL_BYTES);
                let problem =
                    format!("is longer than the limit of {limit} bytes for a group's name. Group by a shorter column");
                return Err(Error::at_cell(&self.extract.table.place, line, &column.name, labels.name(index), problem));
            }
        }
        Ok(())
    }
}
