//! What a file may mean that its reading does not reflect. Each of these changes figures without an error, so each
//! gets a warning.

use super::advice::scale;
use super::extract::Extract;
use super::field::Field;
use super::matching::Needs;
use super::scope::Origin;
use crate::error::{Result, listed, quoted};
use crate::input::cell::Row;
use crate::input::convention::half_converted;
use crate::input::words;

impl Extract<'_> {
    pub(super) fn doubts(&self, needs: &Needs) -> Result<Vec<String>> {
        let (used, shaping) = (self.used(), self.shaping);
        let is_settled = |field: Field| {
            self.can_give(field)
                || shaping.columns.iter().any(|column| words::plain(&column.name) == words::plain(field.name()))
        };
        let is_in_doubt =
            |field: &&Field| !is_settled(**field) && self.scope.lookalike(**field).is_some_and(|column| !used[column]);
        let suggestions =
            needs.optional.iter().filter(is_in_doubt).filter_map(|&field| self.suggestion(field).transpose());
        let mut doubts: Vec<String> = suggestions.collect::<Result<_>>()?;
        doubts.extend(
            self.fields
                .iter()
                .map(|&(field, column)| self.wrong_unit(field, column))
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten(),
        );

        let is_status = |(index, header): &(usize, &String)| {
            !used[*index] && ["status", "statuspolis", "policystatus"].contains(&words::plain(header).as_str())
        };
        if let Some((_, header)) =
            self.table.headers.iter().enumerate().find(is_status).filter(|_| shaping.keep.is_none())
        {
            doubts.push(format!(
                "{} is not used, so lapsed policies are valued too. Choose those in force with `portfolio.keep`",
                quoted(header)
            ));
        }
        let title = self
            .table
            .titles()
            .iter()
            .flat_map(Row::filled)
            .map(|cell| cell.to_string())
            .find(|title| scale(title).is_some());
        if let Some(title) = title.filter(|_| shaping.formulas.is_empty()) {
            doubts.push(format!(
                "the title {} suggests that amounts are scaled. If so, multiply them under `portfolio.formulas`",
                quoted(title)
            ));
        }
        if !self.table.passed_over.is_empty() {
            doubts.push(format!(
                "these sheets were not read: {}. If that is right, name the one to read with `sheet`",
                listed(&self.table.passed_over)
            ));
        }
        for (_, header) in self
            .table
            .headers
            .iter()
            .enumerate()
            .filter(|&(column, _)| used[column] && self.table.holds_durations(column))
        {
            doubts.push(format!("{} holds lengths of time, which are read as counts of their own unit, such as nanoseconds. Export it as a number of days or months", quoted(header)));
        }
        if self.table.fills_its_sheet() {
            doubts
                .push("the sheet is full to Excel's last row, so policies may have been cut off. Export as CSV".into());
        }

        let defined = shaping
            .columns
            .iter()
            .map(|column| &column.name)
            .chain(shaping.formulas.iter().map(|formula| &formula.name));
        let idle = defined.filter(|name| self.scope.resolve(name).is_ok_and(|column| !used[column]));
        let idle = idle.map(|name| {
            format!(
                "{} is defined under `portfolio`, but it is not a portfolio column and nothing uses it",
                quoted(name)
            )
        });
        let swapped = (0..used.len()).filter(|&column| used[column]).filter_map(|column| {
            match self.scope.entries[column].origin {
                Origin::File(index) => half_converted(&self.table, index, &shaping.options),
                Origin::Lookup { lookup, column } => shaping.lookups[lookup].half_converted(column),
                _ => None,
            }
        });
        Ok(doubts
            .into_iter()
            .map(|doubt| format!("{}: {doubt}", self.table.path.display()))
            .chain(idle)
            .chain(swapped)
            .collect())
    }
}
