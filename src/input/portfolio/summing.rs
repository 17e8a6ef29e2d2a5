//! Adds up the rows of a look-up that have the same key.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;

use super::lookup::SideTable;
use super::lookup_key::{Key, key};
use crate::error::Result;
use crate::formula::digits::RunningSum;
use crate::input::cell::Cell;
use crate::input::number::Size;
use crate::input::{header, words};

/// What a row is, where it could be a total of the rows above it.
enum Kind {
    Part,
    Total,
    /// It adds up the rows above it, and nothing else says that it is a total.
    Doubtful,
    /// It is labelled as a total, and is not theirs.
    WrongTotal,
}

impl SideTable {
    /// Leaves one row for each key.
    pub(super) fn add_up(&mut self, summed: &[usize]) -> Result<()> {
        let held = &self.held;
        let amounts = summed.iter().map(|&column| held.numbers(column, Size::Any)).collect::<Result<Vec<_>>>()?;
        let (mut groups, mut of_all, mut doubt) = (IndexMap::<Vec<Key>, (Vec<usize>, f64)>::new(), 0.0, None);
        for (index, row) in held.rows.iter().enumerate() {
            match self.key_columns.iter().map(|&column| key(row.cell(column)).ok_or(column)).collect() {
                Ok(keys) => {
                    let ((members, of_key), own) = (groups.entry(keys).or_default(), amounts[0][index]);
                    match self.kind_of(index, summed, [own, *of_key, of_all]) {
                        Kind::Total => continue,
                        Kind::Part => {}
                        Kind::Doubtful => _ = doubt.get_or_insert_with(|| held.cell_error(index, summed[0], "is the sum of the rows above it, and is added to them. If it is their total, remove the row")),
                        Kind::WrongTotal => _ = self.faults.insert(index as u32, held.cell_error(index, summed[0], "is a total, but not of the rows above it. Correct them, or remove this row").to_string()),
                    }
                    members.push(index);
                    let own = if own.is_finite() { own } else { 0.0 };
                    (*of_key, of_all) = (*of_key + own, of_all + own);
                }
                Err(_)
                    if header::is_totals(row.filled())
                        || index + 1 == held.rows.len()
                            && index > 1
                            && (amounts[0][index] - of_all).abs() <= 1e-6 * of_all.abs() => {}
                Err(column) => {
                    let setting =
                        held.options.setting("fill_down", format!("[{}]", words::in_yaml(&held.label(column))));
                    return Err(held.cell_error(index, column, format!("cannot be a key, so this row would not be added to any sum. Fill it in, or repeat the value above with {setting}")));
                }
            }
        }
        let (mut rows, mut faults) = (Vec::new(), HashMap::default());
        for (members, _) in groups.into_values().filter(|(members, _)| !members.is_empty()) {
            let mut total = held.rows[members[0]].clone();
            total.values.resize(held.table.headers.len(), Cell::Empty.into());
            let fault = |&row: &usize| {
                let unsummed = summed.iter().zip(&amounts).find(|(_, amounts)| !amounts[row].is_finite());
                let unsummed = unsummed.map(|(&column, _)| {
                    held.cell_error(row, column, "is not a number to add up. Fill it in, with 0 if there is nothing")
                });
                let mut carried =
                    self.added.iter().map(|&(column, _)| column).filter(|column| !summed.contains(column));
                let differs = carried.find(|&column| held.cell(row, column) != total.cell(column));
                let differs = differs.map(|column| held.cell_error(row, column, format!("differs from line {}, which has the same key. Leave the column out of `take`, or put it under `sum`", total.line)));
                self.faults.get(&(row as u32)).cloned().or(unsummed.or(differs).map(|error| error.to_string()))
            };
            let fault = members.iter().find_map(fault);
            for (&column, amounts) in summed.iter().zip(&amounts) {
                let mut sum = RunningSum::default();
                let sum = members.iter().map(|&row| sum.add(amounts[row])).last().filter(|_| fault.is_none());
                total.values[column] = sum.map_or(Cell::Empty, Cell::Number).into();
            }
            faults.extend(fault.map(|fault| (rows.len() as u32, fault)));
            self.lines_added.extend(members[1..].iter().map(|&row| (held.rows[row].line, rows.len())));
            rows.push(total);
        }
        (self.held.rows, self.faults) = (Arc::new(rows), faults);
        self.held.warnings.extend(doubt.map(|doubt| doubt.to_string()));
        Ok(())
    }

    /// The figures are the row's first amount, then that of its key's rows so far and that of all the rows so far.
    fn kind_of(&self, index: usize, summed: &[usize], [own, of_key, of_all]: [f64; 3]) -> Kind {
        let (held, row) = (&self.held, &self.held.rows[index]);
        let is_near = |sum: f64| own != 0.0 && (own - sum).abs() <= 1e-6 * own.abs();
        let others = || {
            held.table.columns().filter(|column| {
                !summed.contains(column) && !self.key_columns.contains(column) && !held.narrowed.contains(column)
            })
        };
        let label = others().map(|column| row.cell(column).label()).find(|label| words::is_totals_label(label));
        let is_blank = others().all(|column| row.cell(column) == Cell::Empty)
            && others().any(|column| held.cell(0, column) != Cell::Empty);
        let may_lack_its_key =
            index > 1 && index + 1 == held.rows.len() && of_key != 0.0 && !held.options.tidying.fill_down.is_empty();
        let means_total = |word: &String| ["total", "subtotal", "sub", "grand", "jumlah"].contains(&word.as_str());
        match label {
            Some(_) if is_near(of_key) || is_near(of_all) => Kind::Total,
            // A fund may be called "Total Return".
            Some(label) if words::split(&label).iter().all(means_total) => Kind::WrongTotal,
            None if is_blank && may_lack_its_key && is_near(of_all) => Kind::Total,
            None if is_blank && is_near(of_key) || may_lack_its_key && is_near(of_all) => Kind::Doubtful,
            _ => Kind::Part,
        }
    }
}
