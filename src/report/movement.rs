//! Writes the movement between two runs, and lays it out as a waterfall.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use serde_json::json;

use super::grid::{Grid, amount, count, in_currency};
use super::parquet::{self, Figures, ParquetWriter};
use super::publish::Staging;
use super::run::write_tables;
use super::view::{Totals, View, by_first_key};
use super::{manifest, page};
use crate::error::Result;
use crate::input::files;
use crate::valuation::movement::Comparison;
use crate::valuation::movement::stored::{MANIFEST, StoredRun};

const KIND: &str = "movement";

/// One method's steps over the whole portfolio, in one currency.
pub struct Waterfall {
    pub currency: String,
    pub method: String,
    /// Each step's policies and amount.
    pub steps: Totals,
}

impl Waterfall {
    pub fn grid(&self) -> Grid {
        let mut grid = Grid::new(in_currency(&self.method, &self.currency), 1, ["step", "policies", "amount"]);
        for (step, figures) in &self.steps {
            grid.row([
                step.concat(),
                if figures[0] == 0.0 { String::new() } else { count(figures[0]) },
                amount(figures[1]),
            ]);
        }
        grid
    }
}

pub struct Movement {
    pub title: String,
    pub waterfalls: Vec<Waterfall>,
    pub warnings: Vec<String>,
}

pub fn write(opening: &Path, closing: &Path, exits: Option<&Path>, output: &Path, threads: usize) -> Result<Movement> {
    let (opening, closing) = (StoredRun::open(opening)?, StoredRun::open(closing)?);
    let comparison = Comparison::new(&opening, &closing, exits)?;
    let staging = Staging::begin(output, KIND)?;
    let mut by_policy = ParquetWriter::new(staging.path("movement_policies.parquet"));
    let (table, warnings) = comparison.explain(
        threads,
        |rows| parquet::encode(rows, Figures::Repetitive),
        |rows| by_policy.append(rows),
    )?;
    by_policy.finish()?;
    write_tables(&staging, &[(KIND.into(), &table)], &closing.formats, KIND)?;

    let view = View::new(&table);
    let mut currencies = by_first_key(view.totals(&["currency", "method", "step"], &["policies", "amount"]));
    currencies.sort_keys();
    let of_currency = |(currency, totals): (String, Totals)| {
        by_first_key(totals).into_iter().map(move |(method, steps)| Waterfall {
            currency: currency.clone(),
            method,
            steps,
        })
    };
    let movement = Movement {
        title: format!("Movement from {} to {}", opening.clock.date, closing.clock.date),
        waterfalls: currencies.into_iter().flat_map(of_currency).collect(),
        warnings: [comparison.warnings.clone(), warnings].concat(),
    };
    staging.write("movement.html", page::of_movement(&movement, &view, &comparison.group_by).as_bytes())?;

    let input = |role: &str, path: &Path| {
        Ok(
            json!({ "role": role, "path": path.display().to_string(), "sha256": files::sha256(path, &AtomicBool::new(false))? }),
        )
    };
    let inputs = [input("opening", &opening.folder.join(MANIFEST)), input("closing", &closing.folder.join(MANIFEST))];
    let inputs = inputs.into_iter().chain(exits.map(|path| input("exits", path))).collect::<Result<Vec<_>>>()?;
    let described = json!({ "opening_date": opening.clock.date, "closing_date": closing.clock.date, "inputs": inputs, "warnings": movement.warnings });
    manifest::write(&staging, KIND, [described])?;
    staging.publish()?;
    Ok(movement)
}
