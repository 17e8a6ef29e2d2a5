//! What a file may mean that its reading does not reflect. Each of these changes figures without an error, so each
//! gets a warning.

use super::advice::scale;
use super::extract::Extract;
use super::field::Field;
use super::matching::Needs;
use super::scope::Origin;
use crate::error::{Result, listed, quoted};
use crate::input::convention::half_converted;
use crate::input::words;

/// Beside the others, a like header is usually another thing: the current age, one instalment, or a rider's sum.
const WITH_RIVALS: [Field; 5] =
    [Field::PremiumFrequency, Field::PremiumYears, Field::TermYears, Field::Count, Field::MortalityFactor];

impl Extract<'_> {
    pub(super) fn doubts(&self, needs: &Needs) -> Result<Vec<String>> {
        let (used, shaping) = (self.used(), self.shaping);
        let is_named = |field: Field| shaping.columns.iter().any(|column| words::are_alike(&column.name, field.name()));
        let mut doubts = Vec::new();
        for &field in needs.optional.iter().filter(|&&field| !self.can_give(field) && !is_named(field)) {
            doubts.extend(self.suggestion(field, |column| !used[column])?);
        }
        for &(field, column) in &self.fields {
            doubts.extend(self.wrong_unit(field, column)?);
            if WITH_RIVALS.contains(&field)
                && !is_named(field)
                && !matches!(self.scope.entries[column].origin, Origin::Formula(_))
            {
                doubts.extend(self.rival(field, column, &used)?);
            }
        }

        let is_status = |(index, header): &(usize, &String)| {
            !used[*index] && ["status", "statuspolis", "policystatus"].contains(&words::plain(header).as_str())
        };
        let status = self.table.headers.iter().enumerate().find(is_status);
        if let Some((_, header)) = status.filter(|_| shaping.keeps.is_empty()) {
            doubts.push(format!(
                "{} is not used, so lapsed policies are valued too. Choose those in force with `portfolio.keep`",
                quoted(header)
            ));
        }
        let title = self.table.title_texts().find(|title| scale(title).is_some());
        if let Some(title) = title.filter(|_| shaping.own()[1] == 0) {
            doubts.push(format!(
                "the title {} suggests that amounts are in thousands or millions. If so, multiply them under `portfolio.formulas`",
                quoted(title)
            ));
        }
        if !self.table.passed_over.is_empty() {
            doubts.push(format!(
                "these sheets were not read: {}. If that is right, name the one to read with `sheet`",
                listed(&self.table.passed_over)
            ));
        }
        for column in self.table.columns().filter(|&column| used[column] && self.table.holds_durations(column)) {
            doubts.push(format!("{} holds lengths of time, which are read as counts of their own unit, such as nanoseconds. Export it as a number of days or months", quoted(&self.table.headers[column])));
        }
        if self.table.fills_its_sheet() {
            doubts
                .push("the sheet is full to Excel's last row, so policies may have been cut off. Export as CSV".into());
        }

        let renamed = shaping.columns.iter().map(|column| &column.name);
        let defined = renamed.chain(shaping.formulas[..shaping.own()[1]].iter().map(|formula| &formula.name));
        let idle = |name: &String| {
            self.scope.resolve(name).is_ok_and(|column| !used[column]).then(|| {
                let name = quoted(name);
                format!("{name} is defined under `portfolio`, but it is not a portfolio column and nothing uses it")
            })
        };
        let shared = shaping.formulas[shaping.own()[1]..].iter().filter_map(|formula| idle(&formula.name));
        let formulas = self.formulas.iter().chain(&self.keeps);
        let never_equal = formulas.filter_map(|formula| {
            Some((formula.definition.blame)(&formula.tree.root.word_in_the_wrong_case()?).to_string())
        });
        let swapped = (0..used.len()).filter(|&column| used[column]).filter_map(|column| {
            match self.scope.entries[column].origin {
                Origin::File(index) => half_converted(&self.table, index, &shaping.options),
                Origin::Lookup { lookup, column } => shaping.lookups[lookup].half_converted(column),
                _ => None,
            }
        });
        let of_the_file = doubts.into_iter().map(|doubt| self.table.warning(doubt));
        let own = of_the_file.chain(defined.filter_map(idle)).map(|doubt| shaping.redirect(&doubt));
        Ok(own.chain(shared).chain(never_equal).chain(swapped).collect())
    }
}
