//! Writes the movement between two runs.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use serde_json::json;

use crate::error::Result;
use crate::input::exits::ExitList;
use crate::input::files;
use crate::pipeline::file::Format;
use crate::report::parquet::Compress;
use crate::report::policy_table::{PolicyTable, Rows};
use crate::report::publish::Staging;
use crate::report::tables::write_tables;
use crate::report::view::{Totals, View, by_first_key};
use crate::report::waterfall::{Movement, Waterfall};
use crate::report::{manifest, page};
use crate::results::record::MANIFEST;
use crate::valuation::movement::comparison::Comparison;
use crate::valuation::movement::stored::StoredRun;

const KIND: &str = "movement";

pub fn write(
    opening: &Path,
    closing: &Path,
    exits: Option<&ExitList>,
    output: &Path,
    threads: usize,
) -> Result<Movement> {
    let (opening, closing) = (StoredRun::open(opening)?, StoredRun::open(closing)?);
    let comparison = Comparison::new(&opening, &closing, exits)?;
    let staging = Staging::begin(output, KIND)?;
    let is_also_csv = closing.formats.contains(&Format::PolicyCsv);
    let mut by_policy = PolicyTable::new(staging.path("movement_policies.parquet"), is_also_csv);
    let (table, warnings) = comparison.explain(
        threads,
        |rows| Rows::new(rows, Compress::Everything, is_also_csv),
        |rows| by_policy.append(rows),
    )?;
    by_policy.finish()?;
    write_tables(&staging, &[(KIND.into(), &table)], &closing.formats, KIND)?;

    let view = View::new(&table);
    let mut currencies = by_first_key(view.totals(&["currency", "method", "step"], &["policies", "amount"]));
    currencies.sort_keys();
    let of_currency = |(currency, totals): (String, Totals)| {
        let waterfall = move |(method, steps)| Waterfall { currency: currency.clone(), method, steps };
        by_first_key(totals).into_iter().map(waterfall)
    };
    let movement = Movement {
        title: format!("Movement from {} to {}", opening.clock.date, closing.clock.date),
        waterfalls: currencies.into_iter().flat_map(of_currency).collect(),
        warnings: [comparison.warnings.clone(), warnings].concat(),
    };
    staging.write("movement.html", page::of_movement(&movement, &view, &comparison.group_by).as_bytes())?;

    let input = |role: &str, path: &Path| {
        let sha256 = files::sha256(path, &AtomicBool::new(false))?;
        Ok(json!({ "role": role, "path": path.display().to_string(), "sha256": sha256 }))
    };
    let inputs = [input("opening", &opening.folder.join(MANIFEST)), input("closing", &closing.folder.join(MANIFEST))];
    let inputs = inputs.into_iter().chain(exits.map(|list| input("exits", &list.path))).collect::<Result<Vec<_>>>()?;
    let described = json!({ "opening_date": opening.clock.date, "closing_date": closing.clock.date, "inputs": inputs, "warnings": movement.warnings });
    manifest::write(&staging, KIND, [described])?;
    staging.publish()?;
    Ok(movement)
}
