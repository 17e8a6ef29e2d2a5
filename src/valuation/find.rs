//! Finds one policy in a portfolio, and values it alone.

use super::batch::judge::Wishes;
use super::batch::opened::{Batch, ValuedRows};
use super::engine::{Engine, Scenarios};
use super::job::Job;
use super::repeats::Repeats;
use super::rows::decoded::Rows;
use super::rows::doubts::Doubts;
use crate::actuarial::floor::{Parts, Side};
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::error::{Error, Result, quoted};
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::Field;
use crate::input::portfolio::shape::Selection;
use crate::input::words;
use crate::names::name_of;
use crate::pipeline::columns::requested_fields;
use crate::product::policy::Policy;

pub struct Found<'a> {
    pub id: String,
    /// The file and line.
    pub place: String,
    /// Each field that the file has, with its header and the cell as it stands.
    pub cells: Vec<(Field, String, String)>,
    pub policy: Policy,
    pub position: Option<Position>,
    /// Under each method, before any floor. Empty without a valuation date.
    pub reserves: Vec<f64>,
    /// Under each net premium method, after any floor.
    pub terminal_reserves: Vec<Vec<f64>>,
    /// By [`Side`].
    pub parts: [Parts; 2],
    /// The value of what each of the model's treaties pays, and of its premium.
    pub treaties: Vec<[f64; 2]>,
    /// If the portfolio has that column.
    pub ceded_share: Option<f64>,
    pub model: &'a Model,
}

impl<'a> Found<'a> {
    /// `valued` has that one row.
    pub fn new(
        model: &'a Model,
        (id, place): (&str, String),
        rows: &Rows,
        extract: &Extract,
        row: usize,
        valued: ValuedRows,
    ) -> Self {
        let cell = |field| (field, extract.header(field).into(), rows.cell(row, field).to_string());
        let (fields, figures) =
            (Field::ALL.into_iter().chain(Field::FURTHER).chain(requested_fields(model)), valued.figures);
        Self {
            id: id.into(),
            place,
            cells: fields.filter(|&field| extract.has(field)).map(cell).collect(),
            policy: valued.policies[0].clone(),
            position: valued.positions.first().copied(),
            reserves: figures.reserves.concat(),
            parts: [Side::Net, Side::Gpv].map(|side| figures.parts(side, 0)),
            treaties: figures.treaties.iter().map(|own| own.each_ref().map(|column| column[0])).collect(),
            ceded_share: valued.ceded_shares.first().copied(),
            terminal_reserves: figures.terminal.unwrap_or_default().columns,
            model,
        }
    }

    /// The value of all its treaties, which count only under `gpv`.
    pub fn reinsured(&self) -> f64 {
        self.treaties.iter().map(|[pays, premium]| pays - premium).sum()
    }

    /// The reserve under the method in this place, after any floor on the policy.
    pub fn floored(&self, method: usize) -> f64 {
        self.model.floor.raise(self.reserves[method], &self.parts[Side::from(self.model.methods[method]) as usize])
    }
}

impl<'a> Job<'a> {
    /// The first row with this id, which is the one that stands. A row that is not valued is an error that says why.
    pub fn find(&'a self, id: &str) -> Result<Found<'a>> {
        let (id, model) = (words::trim(id), &self.settings.model);
        let plain = Scenarios::new(model, [], true);
        let absent = |hint: String| self.settings.portfolio_error(format!("there is no policy {}. {hint}", quoted(id)));
        let (mut failure, mut has_hint) = (absent("Check the id, with any leading zeros".into()), false);
        for piece in self.pieces() {
            let (file, piece) = piece?;
            let extract = &self.extracts[file];
            let shaped = extract.shape(piece)?;
            let batch = Batch::new(self, file, &shaped)?;
            let is_alike = |other: &&str| other.starts_with(id) || other.trim_start_matches('0') == id;
            if let Some(other) = batch.rows.ids.iter().flatten().find(is_alike).filter(|_| !has_hint) {
                (failure, has_hint) = (absent(format!("Did you mean {}?", quoted(other))), true);
            }
            for row in (0..shaped.rows).filter(|&row| batch.rows.ids.value(row) == id) {
                let engine = &mut Engine::new(&plain);
                let (valued, exceptions, _) = batch.judge(
                    row..row + 1,
                    engine,
                    &Repeats::default(),
                    Wishes::OF_ONE_POLICY,
                    &mut Doubts::default(),
                )?;
                let Some(exception) = exceptions.first() else {
                    let place = format!("{}, line {}", extract.table.path.display(), shaped.lines.of(row));
                    return Ok(Found::new(model, (id, place), &batch.rows, extract, row, valued));
                };
                let (status, why) = (name_of(exception.status), self.describe(exception));
                failure = Error::input(format!("the policy is {status}, so it has no reserve: {why}"));
                if !matches!(shaped.selection(row), Selection::LeftOut { .. }) {
                    return Err(failure);
                }
            }
        }
        Err(failure)
    }
}
