//! What a file's cells show about its shaping and its own totals.

use std::collections::BTreeMap;

use super::extract::Extract;
use super::field::Field;
use super::scope::Origin;
use super::shape::Shaped;
use crate::error::{Error, Result, quoted};
use crate::formula::digits::{RunningSum, as_written};
use crate::formula::slips::Spellings;
use crate::formula::{Look, Type};
use crate::input::cell::{Cell, Row};
use crate::input::convention::read_number;
use crate::input::number::Size;
use crate::input::raw_batch::SetAside;
use crate::input::words;

/// A longer look-up is keyed by ids.
const MOST_SPELLED_KEYS: usize = 10_000;
/// A subtotal goes back to the start of the file, or to one of this many totals before it.
const MOST_SUBTOTALS: usize = 1000;

/// A row of totals or a note, with what had been read when it came.
struct Footer {
    row: Row,
    rows: u64,
    sums: Vec<f64>,
}

impl Extract<'_> {
    /// For each column that formulas test for a word, or that is the key of a look-up with a `default`: those words.
    pub(super) fn find_spellings(&self) -> BTreeMap<usize, Spellings> {
        let mut all = BTreeMap::<usize, Spellings>::new();
        let [own_lookups, own_formulas, own_keeps] = self.shaping.own();
        let setting = |is_own: bool, keys: &[&str]| -> Vec<String> {
            self.shaping.section(is_own).into_iter().chain(keys.iter().map(|&key| key.into())).collect()
        };
        let formulas = (0..).zip(&self.formulas);
        let formulas =
            formulas.map(|(index, own)| (own, setting(index < own_formulas, &["formulas", &own.definition.name])));
        let keeps = (0..).zip(&self.keeps).map(|(index, keep)| (keep, setting(index < own_keeps, &["keep"])));
        for (formula, setting) in formulas.chain(keeps) {
            for (input, test) in formula.tree.root.tests_of_parts() {
                all.entry(formula.tree.inputs[input].column).or_default().add_test(test, &setting);
            }
            for (input, word) in formula.tree.root.tested_words() {
                all.entry(formula.tree.inputs[input].column).or_default().add(word, &setting);
            }
        }
        for (index, table) in self.shaping.lookups.iter().map(|lookup| &lookup.table).enumerate() {
            if table.default_row.is_none() || table.held.rows.len() > MOST_SPELLED_KEYS {
                continue;
            }
            let in_its_list = index.checked_sub(own_lookups).unwrap_or(index).to_string();
            let setting = setting(index < own_lookups, &["lookups", &in_its_list, "by"]);
            for (&own, &column) in table.key_columns.iter().zip(&self.lookup_keys[index]) {
                let words = table.held.cells(own).map(Cell::label).filter(|word| word.contains(char::is_alphabetic));
                words.for_each(|word| all.entry(column).or_default().add(&word, &setting));
            }
        }
        all
    }

    /// Tells of each row with a cell that misses such a word by its case alone: the setting, and the problem.
    pub fn note_other_cases(&self, shaped: &Shaped, mut note: impl FnMut(usize, &[String], &str)) {
        for (&column, spellings) in &self.spellings {
            let labels = shaped.at(column).labels();
            let missed: Vec<_> =
                labels.names.iter().map(|cell| spellings.missed_by(&self.scope.entries[column].name, cell)).collect();
            for row in 0..if missed.iter().any(Option::is_some) { shaped.rows } else { 0 } {
                missed[labels.codes[row] as usize].as_ref().inspect(|(setting, problem)| note(row, setting, problem));
            }
        }
    }

    /// Whether a column that products read as numbers holds dates such as `20200115`.
    pub fn holds_digit_dates(&self, policy_column: usize) -> bool {
        self.policy_inputs[policy_column].is_some_and(|input| {
            input.read_as == Type::Number && self.looks(input.column).is_ok_and(|look| look == Look::DigitDates)
        })
    }

    /// Reads the file again, to hold its own totals and its count of rows against what it has. Gives the first that differs.
    pub fn check_own_totals(&self) -> Result<Option<String>> {
        let amounts = [Field::SumAssured, Field::AnnualPremium, Field::Count];
        let behind = self.behind(amounts.into_iter().filter_map(|field| self.source(field)));
        let columns: Vec<usize> = (0..behind.len())
            .filter(|&column| behind[column] && matches!(self.scope.entries[column].origin, Origin::File(_)))
            .collect();
        let (mut footers, mut sums, mut largest, mut rows) =
            (Vec::new(), vec![RunningSum::default(); columns.len()], vec![0.0_f64; columns.len()], 0);
        self.rescan(0, &mut |shaped| {
            // A column of codes adds up to nothing.
            let numbers: Vec<Vec<f64>> = columns
                .iter()
                .map(|&column| self.numbers_at(shaped, column, Size::Any).unwrap_or(vec![f64::NAN; shaped.rows]))
                .collect();
            let mut next = 0;
            for aside in shaped.set_aside.iter().map(Some).chain([None]) {
                let line = aside.map_or(u64::MAX, |(SetAside::Footer(row) | SetAside::Misshapen(row))| row.line);
                while next < shaped.rows && shaped.lines.of(next) < line {
                    let in_row = numbers.iter().map(|numbers| numbers[next]);
                    for (place, number) in in_row.enumerate().filter(|(_, number)| number.is_finite()) {
                        sums[place].add(number);
                        largest[place] = largest[place].max(number);
                    }
                    (next, rows) = (next + 1, rows + 1);
                }
                match aside {
                    Some(SetAside::Footer(row)) => {
                        let sums = sums.iter_mut().map(|sum| sum.add(0.0)).collect();
                        footers.push(Footer { row: row.clone(), rows, sums });
                    }
                    Some(SetAside::Misshapen(_)) => rows += 1,
                    None => {}
                }
            }
            false
        })?;
        let of_column = |(place, &column): (usize, &usize)| {
            self.wrong_total(&footers, (place, column), sums[place].add(0.0), largest[place])
        };
        let wrong = columns.iter().enumerate().find_map(of_column).or_else(|| self.wrong_count(&footers, rows));
        Ok(wrong.map(|error| error.to_string()))
    }

    fn wrong_total(
        &self,
        footers: &[Footer],
        (place, column): (usize, usize),
        whole: f64,
        largest: f64,
    ) -> Option<Error> {
        let stated = |footer: &Footer| read_number(footer.row.cell(column), Size::Any).possible();
        let totals: Vec<(&Footer, [f64; 2])> =
            footers.iter().filter_map(|footer| Some((footer, stated(footer)?))).collect();
        let is_wrong = |&(index, (footer, stated)): &(usize, &(&Footer, [f64; 2]))| {
            let nearby = &totals[index.saturating_sub(MOST_SUBTOTALS)..totals.len().min(index + 2)];
            let others = nearby.iter().map(|(other, _)| other.sums[place]);
            let mut parts = others.chain([0.0, whole]).map(|other| (footer.sums[place] - other).abs()).chain([whole]);
            // Each row may have been rounded on its way out, and the total not.
            let agrees = |part: f64| {
                let slack = 1e-9 * part + (0.5 * footer.rows as f64).min(1e-4 * part);
                stated.iter().any(|total| (total - part).abs() <= slack)
            };
            // Less than one of its rows, it is an average or a count.
            largest > 0.0 && stated[0].max(stated[1]) >= largest && !parts.any(agrees)
        };
        let (_, (Footer { row, .. }, _)) = totals.iter().enumerate().find(is_wrong)?;
        let sum = as_written(whole);
        let problem = format!("is the file's own total, but its rows add up to {sum}. Check that the extract is whole");
        Some(Error::at_cell(&self.table.path, row.line, &self.table.headers[column], row.cell(column), problem))
    }

    fn wrong_count(&self, footers: &[Footer], rows: u64) -> Option<Error> {
        let stated = |footer: &Footer| {
            let [Cell::Text(text)] = footer.row.filled().collect::<Vec<_>>()[..] else { return None };
            let parts = words::split(&text.replace([',', '.'], ""));
            let [count] = parts.iter().filter_map(|word| word.parse::<u64>().ok()).collect::<Vec<_>>()[..] else {
                return None;
            };
            words::mentions(text, &["row", "rows", "record", "records", "baris"])
                .then(|| (footer.row.line, text.to_string(), count))
        };
        let [(line, text, count)] = &footers.iter().filter_map(stated).collect::<Vec<_>>()[..] else { return None };
        // Some writers count the header and their own last lines too.
        let is_right = (rows..=rows + self.table.header_line() + footers.len() as u64).contains(count);
        let text = quoted(text);
        let problem =
            format!("{text} is the file's own count, but it has {rows} rows. Check that the extract is whole");
        (!is_right).then(|| Error::at_line(&self.table.path, *line, problem))
    }
}
