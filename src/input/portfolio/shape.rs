//! Shapes one batch (look-ups, then formulas, then `keep`) and decodes its columns.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use chrono::NaiveDate;

use super::extract::{Bound, Extract};
use super::field::{Field, Kind};
use super::scope::Origin;
use crate::error::Result;
use crate::formula::Type;
use crate::input::cell::Cell;
use crate::input::column::Column;
use crate::input::convention::{Decoder, EMPTY_DATE, EMPTY_NUMBER};
use crate::input::number::Size;
use crate::input::raw_batch::{Lines, SetAside, Wanted};
use crate::input::table::Piece;
use crate::input::words;

const RESCAN_ROWS: usize = 8192;

/// Why shaping could not finish a row.
#[derive(Clone, Debug)]
pub struct Fault {
    pub column: String,
    pub value: String,
    pub reason: String,
    /// The first `keep` that cannot be trusted for this row either.
    pub(super) affects_keep: Option<usize>,
}

impl Fault {
    pub(super) fn new(column: &str, value: impl ToString, reason: impl Into<String>) -> Self {
        Self { column: column.into(), value: value.to_string(), reason: reason.into(), affects_keep: None }
    }
}

pub enum Selection<'a> {
    Kept,
    /// `keep` is false, or unknown because a cell is empty.
    LeftOut {
        is_unknown: bool,
    },
    Faulty(&'a Fault),
}

/// The row of a look-up that each of a batch's rows has met.
pub(super) struct Matches {
    pub(super) picks: Arc<Vec<Option<u32>>>,
    pub(super) affects_keep: Option<usize>,
}

pub struct Shaped {
    pub rows: usize,
    pub lines: Lines,
    pub set_aside: Vec<SetAside>,
    /// By their place in the scope; `None` for one that is not read.
    pub(super) columns: Vec<Option<Column>>,
    /// By look-up.
    matches: Vec<Matches>,
    /// By `keep` and row.
    kept: Vec<Vec<Option<bool>>>,
    leaves_none_out: bool,
    faults: BTreeMap<usize, Fault>,
    /// By column and row: why a formula has no value. As in a spreadsheet, that matters only where the value is used.
    failures: BTreeMap<(usize, usize), Fault>,
}

impl Shaped {
    pub fn keeps_every_row(&self) -> bool {
        self.leaves_none_out && self.faults.is_empty()
    }

    #[inline]
    pub fn selection(&self, row: usize) -> Selection<'_> {
        let fault = if self.faults.is_empty() { None } else { self.faults.get(&row) };
        match (self.left_out_by(row), fault) {
            (None, None) => Selection::Kept,
            (None, Some(fault)) => Selection::Faulty(fault),
            (Some(keep), Some(fault)) if fault.affects_keep.is_some_and(|first| first <= keep) => {
                Selection::Faulty(fault)
            }
            (Some(keep), _) => Selection::LeftOut { is_unknown: self.kept[keep][row].is_none() },
        }
    }

    /// The first `keep` that is not true of a row.
    #[inline]
    fn left_out_by(&self, row: usize) -> Option<usize> {
        self.kept.iter().position(|kept| kept[row] != Some(true))
    }

    pub(super) fn at(&self, column: usize) -> &Column {
        self.columns[column].as_ref().expect("every column that is used is read, before its use")
    }

    #[inline]
    pub(super) fn failure(&self, column: usize, row: usize) -> Option<&Fault> {
        if self.failures.is_empty() { None } else { self.failures.get(&(column, row)) }
    }

    pub(super) fn add_fault(&mut self, row: usize, fault: Fault) {
        let rank = |fault: &Fault| fault.affects_keep.unwrap_or(usize::MAX);
        if self.faults.get(&row).is_none_or(|first| rank(&fault) < rank(first)) {
            self.faults.insert(row, fault);
        }
    }
}

impl Extract<'_> {
    pub fn pieces(&self, rows: usize) -> Result<Box<dyn Iterator<Item = Result<Piece>> + Send>> {
        self.table.pieces(&self.wanted, rows)
    }

    pub fn shape(&self, piece: Piece) -> Result<Shaped> {
        let mut shaped = self.shape_through(piece, self.scope.entries.len())?;
        for (index, keep) in self.keeps.iter().enumerate() {
            let (kept, failures) = self.evaluate(keep, &shaped)?;
            failures
                .into_iter()
                .for_each(|(row, fault)| shaped.add_fault(row, Fault { affects_keep: Some(index), ..fault }));
            let kept = kept.labels();
            let truths: Vec<Option<bool>> = kept.names.iter().map(|name| words::truth(name)).collect();
            shaped.leaves_none_out &= truths.iter().all(|&truth| truth == Some(true));
            shaped.kept.push(kept.codes.iter().map(|&code| truths[code as usize]).collect());
        }
        self.mark_rows_used(&shaped);
        Ok(shaped)
    }

    /// A row that is left out has no use for a look-up, unless that is what left it out.
    fn mark_rows_used(&self, shaped: &Shaped) {
        for (lookup, Matches { picks, affects_keep }) in self.shaping.lookups.iter().zip(&shaped.matches) {
            let counts =
                |row: usize| affects_keep.is_some() || shaped.leaves_none_out || shaped.left_out_by(row).is_none();
            let picks = picks.iter().enumerate().filter_map(|(row, pick)| pick.filter(|_| counts(row)));
            picks.for_each(|pick| lookup.used.mark(pick as usize));
        }
    }

    /// Makes the first `count` columns of the scope.
    fn shape_through(&self, piece: Piece, count: usize) -> Result<Shaped> {
        let batch = self.table.decode(piece, &self.wanted)?;
        let (rows, columns) = (batch.rows, vec![None; self.scope.entries.len()]);
        let mut shaped = Shaped {
            rows,
            lines: batch.lines,
            set_aside: batch.set_aside,
            columns,
            matches: Vec::new(),
            kept: Vec::new(),
            leaves_none_out: true,
            faults: BTreeMap::new(),
            failures: BTreeMap::new(),
        };
        for (wanted, column) in self.wanted.iter().zip(batch.columns) {
            shaped.columns[wanted.index] = Some(column);
        }
        for (index, entry) in self.scope.entries.iter().enumerate() {
            match &entry.origin {
                Origin::Partition(text) => {
                    shaped.columns[index] = Some(Column::Constant(Cell::of_text(text).into(), rows))
                }
                Origin::Absent => shaped.columns[index] = Some(Column::Constant(Cell::Empty.into(), rows)),
                _ => {}
            }
        }
        let [own_lookups, ..] = self.shaping.own();
        self.take_steps(&mut shaped, 0..own_lookups, 0..count.min(self.first_shared))?;
        // A shared look-up may have a formula for its key, so it waits for all of the source's own columns.
        if count > self.first_shared {
            self.take_steps(&mut shaped, own_lookups..self.lookup_keys.len(), self.first_shared..count)?;
        }
        Ok(shaped)
    }

    fn take_steps(&self, shaped: &mut Shaped, lookups: Range<usize>, columns: Range<usize>) -> Result<()> {
        for lookup in lookups {
            let matches = self.look_up(lookup, shaped)?;
            shaped.matches.push(matches);
        }
        for (index, entry) in columns.clone().zip(&self.scope.entries[columns]) {
            if let Origin::Formula(formula) = entry.origin {
                let (column, failures) = self.evaluate(&self.formulas[formula], shaped)?;
                shaped.columns[index] = Some(column);
                for (row, fault) in failures {
                    if self.is_always_used(index, self.formulas[formula].tree.root.of) {
                        shaped.add_fault(row, fault.clone());
                    }
                    shaped.failures.insert((index, row), fault);
                }
            }
        }
        Ok(())
    }

    /// The `exit_reason` of each row, if there is that formula and a row was left out. It is empty where it has no value.
    pub fn exit_reasons(&self, shaped: &Shaped) -> Result<Option<Column>> {
        let formula = self.exit_reason.as_ref().filter(|_| !shaped.leaves_none_out);
        formula.map(|formula| Ok(self.evaluate(formula, shaped)?.0)).transpose()
    }

    /// A field of numbers is left to its own rule, which knows the rows that do not need it.
    fn is_always_used(&self, column: usize, of: Type) -> bool {
        let has_own_rule = |field: Field| of == Type::Number && matches!(field.kind(), Kind::Integer | Kind::Double);
        self.extras.contains(&column)
            || self.fields.iter().any(|&(field, source)| source == column && !has_own_rule(field))
    }

    /// Why the formula behind a field has no value in this row, if it has none.
    pub fn failure<'s>(&self, shaped: &'s Shaped, field: Field, row: usize) -> Option<&'s Fault> {
        shaped.failure(self.source(field)?, row)
    }

    pub(super) fn names_and_values(
        &self,
        shaped: &Shaped,
        columns: impl Iterator<Item = usize>,
        row: usize,
    ) -> (String, String) {
        let cells =
            columns.map(|column| (self.scope.entries[column].name.as_str(), shaped.at(column).cell(row).label()));
        let (names, values): (Vec<_>, Vec<_>) = cells.unzip();
        (names.join(", "), values.join(", "))
    }

    /// The columns that `keep` reads, and a row's values in them.
    pub fn keep_inputs(&self, shaped: &Shaped, row: usize) -> (String, String) {
        let keep = shaped.left_out_by(row).map(|keep| &self.keeps[keep]);
        self.names_and_values(shaped, keep.into_iter().flat_map(Bound::columns), row)
    }

    /// Calls `visit` on each batch from the top of the file, shaped as far as `column`, until it returns true.
    pub(super) fn rescan(&self, column: usize, visit: &mut dyn FnMut(&Shaped) -> bool) -> Result<()> {
        for piece in self.pieces(RESCAN_ROWS)? {
            if visit(&self.shape_through(piece?, column + 1)?) {
                break;
            }
        }
        Ok(())
    }

    fn decoded<T>(&self, shaped: &Shaped, column: usize, decode: impl Fn(&Decoder) -> Result<T>) -> Result<T> {
        let entry = &self.scope.entries[column];
        let rescan = |visit: &mut dyn FnMut(&Column, &Lines) -> bool| {
            let index = match entry.origin {
                Origin::File(index) => index,
                Origin::Partition(_) | Origin::Absent => {
                    visit(shaped.at(column), &shaped.lines);
                    return Ok(());
                }
                _ => return self.rescan(column, &mut |shaped| visit(shaped.at(column), &shaped.lines)),
            };
            for batch in self.table.batches(&[Wanted { index, repeats: false }], RESCAN_ROWS)? {
                if batch.map(|batch| visit(&batch.columns[0], &batch.lines))? {
                    break;
                }
            }
            Ok(())
        };
        decode(&Decoder {
            table: &self.table,
            header: &entry.name,
            column: shaped.at(column),
            lines: &shaped.lines,
            options: &self.shaping.options,
            decisions: &self.decisions[column],
            rescan: &rescan,
        })
    }

    /// What a column's numbers can be, going by the first field that it supplies.
    pub(super) fn size_at(&self, place: usize) -> Size {
        self.fields.iter().find(|&&(_, source)| source == place).map_or(Size::Any, |&(field, _)| size_of(field))
    }

    /// A look-up's column follows the look-up file's conventions, not the portfolio's.
    pub(super) fn numbers_at(&self, shaped: &Shaped, place: usize, size: Size) -> Result<Vec<f64>> {
        match (&self.scope.entries[place].origin, shaped.at(place)) {
            (&Origin::Lookup { lookup, column }, Column::Picked(_, picks)) => {
                Ok(picked(self.shaping.lookups[lookup].numbers(column, size)?, picks, EMPTY_NUMBER))
            }
            _ => self.decoded(shaped, place, |decoder| decoder.numbers(size)),
        }
    }

    pub(super) fn dates_at(&self, shaped: &Shaped, place: usize) -> Result<Vec<NaiveDate>> {
        match (&self.scope.entries[place].origin, shaped.at(place)) {
            (&Origin::Lookup { lookup, column }, Column::Picked(_, picks)) => {
                Ok(picked(self.shaping.lookups[lookup].dates(column)?, picks, EMPTY_DATE))
            }
            _ => self.decoded(shaped, place, |decoder| decoder.dates()),
        }
    }

    pub fn column<'s>(&self, shaped: &'s Shaped, field: Field) -> Option<&'s Column> {
        self.source(field).map(|column| shaped.at(column))
    }

    /// The `index`th of the further columns that were asked for.
    pub fn extra<'s>(&self, shaped: &'s Shaped, index: usize) -> &'s Column {
        shaped.at(self.extras[index])
    }

    /// Empty if the file lacks the field.
    pub fn numbers(&self, shaped: &Shaped, field: Field) -> Result<Vec<f64>> {
        self.source(field).map_or(Ok(Vec::new()), |column| self.numbers_at(shaped, column, size_of(field)))
    }

    /// Empty if the file lacks the field.
    pub fn dates(&self, shaped: &Shaped, field: Field) -> Result<Vec<NaiveDate>> {
        self.source(field).map_or(Ok(Vec::new()), |column| self.dates_at(shaped, column))
    }
}

fn picked<T: Copy>(values: &[T], picks: &[Option<u32>], missing: T) -> Vec<T> {
    picks.iter().map(|pick| pick.map_or(missing, |row| values[row as usize])).collect()
}

fn size_of(field: Field) -> Size {
    match field {
        Field::SumAssured | Field::AnnualPremium | Field::Count | Field::DurationMonths => Size::Any,
        _ => Size::Small,
    }
}
