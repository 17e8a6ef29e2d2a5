//! Streams a portfolio's batches through every core, and gathers what they come to.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::RecordBatch;
use foldhash::HashMap;

use super::batch::contribution::Contribution;
use super::batch::opened::Batch;
use super::engine::Engine;
use super::job::Job;
use super::repeats::{self, Hashes, Repeats, RowPlace};
use super::rows::doubts::{Doubt, Doubts};
use super::totals::control::{Causes, Counted, Exception, Split, Status};
use super::totals::groups::Cells;
use super::totals::running::RunningTotals;
use super::warnings::{currency_warnings, in_words, unmatched_lookups};
use crate::error::{Error, Result, quoted};
use crate::input::portfolio::field::Field;
use crate::input::table::Piece;
use crate::parallel::in_order;
use crate::pipeline::file::TableName;
use crate::product::policy::Policy;

const EXCEPTIONS_SHOWN: usize = 100;

/// Where a pass sends its per-policy tables and its exceptions.
pub trait Output: Send {
    type Encoded: Send;
    /// Whether the tables are wanted at all.
    const KEEPS_TABLES: bool;
    /// Runs on any thread.
    fn encode(table: TableName, rows: &RecordBatch) -> Result<Self::Encoded>;
    /// Runs in the order of the input.
    fn append(&mut self, tables: Vec<Self::Encoded>, exceptions: &[Exception]) -> Result<()>;
}

/// Told how many rows have been read, and how many there are if that is known.
pub type Progress<'a> = &'a (dyn Fn(u64, Option<u64>) + Sync);

pub struct Valuation {
    pub totals: RunningTotals,
    pub counted: Counted,
    /// The first few of each status.
    pub rejected: Vec<Exception>,
    pub excluded: Vec<Exception>,
    pub causes: Causes,
    pub warnings: Vec<String>,
    /// By product, if no tables are wanted: its first policy, with its id.
    pub examples: BTreeMap<u32, (String, Policy)>,
}

impl Job<'_> {
    /// Values the portfolio. `new_output` is called again if repeated ids or long numbers make a second pass necessary.
    pub fn value<O: Output>(
        &self,
        mut new_output: impl FnMut() -> Result<O>,
        progress: Progress,
    ) -> Result<(Valuation, O)> {
        let mut output = new_output()?;
        let (valuation, log) = self.pass(&Repeats::default(), &mut output, progress)?;
        let suspects = repeats::suspects(&log, self.settings.threads)?;
        drop(log);
        let repeats = if suspects.is_empty() { Repeats::default() } else { self.find_repeats(&suspects)? };
        if !self.long_numbers.keep_those_seen() && repeats.is_empty() {
            return Ok((valuation, output));
        }
        drop((valuation, output));
        let mut output = new_output()?;
        Ok((self.pass(&repeats, &mut output, progress)?.0, output))
    }

    fn pass<O: Output>(
        &self,
        repeats: &Repeats,
        output: &mut O,
        progress: Progress,
    ) -> Result<(Valuation, Vec<Hashes>)> {
        let mut valuation = Valuation {
            totals: RunningTotals::new(self.slots.clone(), Cells::new(self.group_by.clone()))?,
            counted: Counted {
                by_source: vec![Default::default(); self.settings.portfolio.len()],
                ..Counted::default()
            },
            rejected: Vec::new(),
            excluded: Vec::new(),
            causes: Causes::default(),
            warnings: self.warnings.clone(),
            examples: BTreeMap::new(),
        };
        let (mut log, mut doubts, mut sex_warnings) = (Vec::new(), Doubts::default(), BTreeSet::new());
        let (mut read, mut rejected) = (0, 0);
        let expected: Option<u64> = self.extracts.iter().map(|extract| extract.table.estimated_rows()).sum();
        // Once a run is sure to be refused, it goes on only to list every exception.
        let is_refused = &AtomicBool::new(false);
        let worker = || {
            let mut engine = Engine::new(&self.scenarios);
            move |(file, piece): (usize, Piece)| {
                let shaped = self.extracts[file].shape(piece)?;
                let with_tables = O::KEEPS_TABLES && !is_refused.load(Ordering::Relaxed);
                let (contribution, tables) =
                    Batch::new(self, file, &shaped)?.value(&mut engine, repeats, with_tables)?;
                let encoded = tables.into_iter().map(|(table, rows)| O::encode(table, &rows));
                Ok((contribution, encoded.collect::<Result<Vec<_>>>()?))
            }
        };
        in_order(self.settings.threads, self.pieces(), worker, |(batch, tables): (Contribution, _)| {
            output.append(tables, &batch.exceptions)?;
            valuation.totals.add(batch.cells, batch.sums)?;
            let (of_source, footers) = &mut valuation.counted.by_source[self.source_of[batch.file]];
            *footers += batch.footers;
            for (currency, tally) in batch.control.0 {
                of_source.add(&currency, tally);
                (read, rejected) = (read + tally.read.rows, rejected + tally.rejected.rows);
                valuation.counted.control.add(&currency, tally);
            }
            for exception in batch.exceptions {
                valuation.causes.count(&exception);
                let shown = match exception.status {
                    Status::Rejected => &mut valuation.rejected,
                    Status::Excluded => &mut valuation.excluded,
                };
                shown.extend((shown.len() < EXCEPTIONS_SHOWN).then_some(exception));
            }
            log.push(batch.hashes);
            for (id, policy) in batch.examples {
                valuation.examples.entry(policy.product).or_insert((id, policy));
            }
            doubts.merge(batch.doubts);
            sex_warnings.extend(batch.sex_warnings);
            is_refused.store(rejected > self.settings.max_rejects, Ordering::Relaxed);
            progress(read, expected);
            Ok(())
        })?;
        let table_warnings: Vec<_> = self.settings.table_warnings.all().collect();
        valuation.warnings.extend(sex_warnings.into_iter().filter_map(|index| table_warnings[index].clone()));
        for (doubt, count) in doubts.standing() {
            if let Doubt::Footer(file) = doubt {
                valuation.counted.with_own_totals.push(file);
            }
            valuation.warnings.extend(in_words(self.settings, &self.extracts, doubt, count));
        }
        valuation.warnings.extend(self.watch.never_paid(self.settings));
        valuation.warnings.extend(currency_warnings(self.settings, &valuation.totals.cells));
        valuation.warnings.extend(unmatched_lookups(self.settings));
        let mut seen = BTreeSet::new();
        valuation.warnings.retain(|warning| seen.insert(warning.clone()));
        Ok((valuation, log))
    }

    /// Reads the portfolio again, to compare in full the ids whose hashes are `suspects`.
    fn find_repeats(&self, suspects: &foldhash::HashSet<u64>) -> Result<Repeats> {
        let (mut first_rows, mut repeats) = (HashMap::<Box<str>, RowPlace>::default(), Repeats::default());
        let worker = || {
            |(file, piece): (usize, Piece)| {
                let shaped = self.extracts[file].shape(piece)?;
                let batch = Batch::new(self, file, &shaped)?;
                let suspect = batch.claimed_ids().filter(|(_, id)| suspects.contains(&repeats::hash(id)));
                Ok(suspect.map(|(row, id)| (id.into(), (file, shaped.lines.of(row)))).collect::<Vec<_>>())
            }
        };
        in_order(self.settings.threads, self.pieces(), worker, |rows| {
            for (id, place) in rows {
                match first_rows.entry(id) {
                    Entry::Occupied(first) if self.source_of[first.get().0] != self.source_of[place.0] => {
                        return Err(self.in_two_sources(first.key(), [*first.get(), place]));
                    }
                    Entry::Occupied(first) => _ = repeats.insert(place, *first.get()),
                    Entry::Vacant(slot) => _ = slot.insert(place),
                }
            }
            Ok(())
        })?;
        Ok(repeats)
    }

    fn in_two_sources(&self, id: &str, [(first_file, first_line), (file, line)]: [RowPlace; 2]) -> Error {
        let name = |file: usize| self.settings.portfolio[self.source_of[file]].name().unwrap_or_default();
        let (extract, prefix) = (&self.extracts[file], name(file).replace(|c: char| !c.is_alphanumeric(), ""));
        let problem = format!(
            "is an id in two sources: {} here, and {} ({}, line {first_line}). If it is one policy, leave one row out with `keep`. If they are two, give one source its own ids, as in `formulas: {{ policy_id: \"'{prefix}-' || policy_id\" }}`. Run the date before with those ids too, or its policies will seem to have left",
            quoted(name(file)),
            quoted(name(first_file)),
            self.extracts[first_file].table.path.display()
        );
        Error::at_cell(&extract.table.place, line, extract.header(Field::PolicyId), id, problem)
    }

    /// Refuses a valuation that has lost a row or has nothing in it.
    pub fn check(&self, valuation: &Valuation) -> Result<()> {
        if !valuation.counted.control.0.values().all(|tally| tally.balances()) {
            let problem = "the control totals do not add up, so no result was written. Please report this fault";
            return Err(Error::system(problem));
        }
        let Split { read, valued, excluded, rejected } = valuation.counted.control.total().map(|tally| tally.rows);
        if valued > 0 {
            return Ok(());
        }
        let first = valuation.rejected.first().or(valuation.excluded.first());
        let first = first.map(|row| format!(" The first: {}.", self.describe(row))).unwrap_or_default();
        let problem = format!(
            "there is no policy to value (rows read: {read}, excluded: {excluded}, rejected: {rejected}).{first} Check the file, the valuation date and `keep`"
        );
        Err(self.settings.portfolio_error(problem))
    }
}
