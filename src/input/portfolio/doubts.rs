//! What a file may mean that its reading does not reflect. Each of these changes figures without an error, so each
//! gets a warning.

use super::field::Field;
use super::{Extract, Needs};
use crate::error::{listed, quoted};
use crate::input::column::Row;
use crate::input::words;

const SCALES: [&str; 9] = ["ribu", "ribuan", "juta", "jutaan", "thousand", "thousands", "million", "millions", "000"];

fn names_a_scale(text: &str) -> bool {
    let has_other_digits = text.contains(|c: char| ('1'..='9').contains(&c));
    words::split(text).iter().any(|word| SCALES.contains(&word.as_str()) && (word != "000" || !has_other_digits))
}

impl Extract<'_> {
    /// How to match a column that only resembles the field, if there is one.
    pub(super) fn suggestion(&self, field: Field) -> Option<String> {
        let (header, name) = (&self.scope.entries[self.scope.lookalike(field)?].name, field.name());
        let doubt = match field {
            Field::IssueAge(0) => "may be the current age, so it is not taken for the age at issue",
            _ => "was not matched",
        };
        let formula =
            |operation: &str| format!("convert it with `portfolio.formulas: {{ {name}: '\"{header}\" {operation}' }}`");
        let remedy = match () {
            _ if header.contains('%') => formula("/ 100"),
            _ if names_a_scale(header) => {
                formula(if words::plain(header).contains("juta") || words::plain(header).contains("million") {
                    "* 1000000"
                } else {
                    "* 1000"
                })
            }
            _ => format!("say so with `portfolio.columns: {{ {name}: {header} }}`"),
        };
        Some(format!("{} {doubt}. If it is `{name}`, {remedy}", quoted(header)))
    }

    pub(super) fn doubts(&self, needs: &Needs) -> Vec<String> {
        let (used, shaping) = (self.used(), self.shaping);
        let is_settled = |field: Field| {
            self.has(field) || shaping.columns.iter().any(|column| Field::named(&column.name) == Some(field))
        };
        let is_in_doubt =
            |field: &&Field| !is_settled(**field) && self.scope.lookalike(**field).is_some_and(|column| !used[column]);
        let mut doubts: Vec<String> =
            needs.optional.iter().filter(is_in_doubt).filter_map(|&field| self.suggestion(field)).collect();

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
            .find(|title| names_a_scale(title));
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
        doubts.into_iter().map(|doubt| format!("{}: {doubt}", self.table.path.display())).chain(idle).collect()
    }
}
