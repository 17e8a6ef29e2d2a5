//! Writes the files of the movement between two runs.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::booked::frame::Frame;
use crate::booked::movement::BookedMovement;
use crate::booked::views::lay_out;
use crate::error::{Error, Result};
use crate::input::files;
use crate::names::name_of;
use crate::pipeline::file::{Format, ViewSection};
use crate::pipeline::reports::later_name;
use crate::pipeline::views::{View, is_plain_name};
use crate::report::front::{self, Moved};
use crate::report::parquet::Compress;
use crate::report::policy_table::{PolicyTable, Rows};
use crate::report::publish::Staging;
use crate::report::statement_sheets::FirstSheet;
use crate::report::tables::Tables;
use crate::report::view::{self, Totals, by_first_key};
use crate::report::waterfall::{Movement, Waterfall};
use crate::report::{manifest, page};
use crate::results::folder::{MOVEMENT, ResultFolder};
use crate::results::record::MANIFEST;
use crate::valuation::movement::by_group::Explained;
use crate::valuation::movement::comparison::Comparison;
use crate::valuation::stream::Progress;

pub struct Request<'a> {
    pub folders: [&'a ResultFolder; 2],
    pub views: &'a [View],
    pub threads: usize,
    pub progress: Progress<'a>,
}

/// The views of the pipeline that a run was made from.
pub fn stored_views(run: &ResultFolder) -> Result<Vec<View>> {
    let sections: Option<IndexMap<String, ViewSection>> = run.part("/pipeline/reports/views")?;
    let view = |(name, value): (String, ViewSection)| {
        let (path, setting) = (run.home.join(MANIFEST), format!("reports.views.{name}"));
        let blame =
            move |problem: &str| Error::in_file(&path, format!("`{setting}`: {problem}. Then run that date again"));
        View { name, value, blame: Arc::new(blame) }
    };
    Ok(sections.into_iter().flatten().filter(|(name, _)| is_plain_name(name)).map(view).collect())
}

/// Writes every file of the movement's folder, and publishes none.
pub fn stage(request: &Request, comparison: &Comparison, staging: &Staging) -> Result<Movement> {
    let [opening, closing] = comparison.runs;
    let is_also_csv = closing.formats.contains(&Format::PolicyCsv);
    let mut by_policy = PolicyTable::new(staging.path("movement_policies.parquet"), is_also_csv);
    let explained = comparison.explain(
        (request.threads, request.progress),
        |rows| Rows::new(rows, Compress::Everything, is_also_csv),
        |rows| by_policy.append(rows),
    )?;
    by_policy.finish()?;

    let Explained { steps, basis_changes, experience, .. } = &explained;
    let groups: Vec<&str> = comparison.group_by.iter().map(|column| column.name.as_str()).collect();
    let booked = BookedMovement::new(request.folders, &comparison.methods)?;
    let provisions = booked.table(steps, &groups)?;
    let of_provisions = provisions.as_ref().map(Frame::table).transpose()?;
    let tables = [
        (MOVEMENT, Some(steps)),
        ("provisions_movement", of_provisions.as_ref()),
        ("basis_changes", Some(basis_changes)),
        ("experience", Some(experience)),
    ];
    let tables: Vec<_> = tables.into_iter().filter_map(|(name, rows)| Some((name.to_string(), rows?))).collect();
    let (mut views, mut warnings) = (Vec::new(), [&comparison.warnings[..], &explained.warnings].concat());
    for view in request.views.iter().filter(|view| view.value.table.of_run().is_none()) {
        let table = tables.iter().find(|(name, _)| *name == name_of(view.value.table));
        let problem = "there is no `provisions_movement` without one currency to report in. Set `reports.currency` and `reports.exchange_rates`";
        views.push(lay_out(view, &Frame::of(table.ok_or_else(|| (view.blame)(problem))?.1)?, &name_of(booked.method))?);
    }
    warnings.extend(views.iter().flat_map(|view| view.warnings.iter().cloned()));

    let moved = Moved {
        dates: comparison.runs.map(|run| run.clock.date.to_string()),
        booked: &booked,
        explained: &explained,
        provisions: provisions.as_ref(),
        views: &views,
        line: comparison.group_by.iter().find(|column| !column.is_currency()).map(|column| later_name(&column.name)),
        scale: request.folders[1].part("/pipeline/reports/scale")?,
    };
    let view = view::View::new(steps);
    let of_currency = |(currency, totals): (String, Totals)| {
        let waterfall = move |(method, steps)| Waterfall { currency: currency.clone(), method, steps };
        by_first_key(totals).into_iter().map(waterfall)
    };
    let movement = Movement {
        title: format!("Movement from {} to {}", opening.clock.date, closing.clock.date),
        front: front::of_movement(&moved)?,
        waterfalls: view
            .by_currency(&["method", "step"], &["policies", "amount"])
            .into_iter()
            .flat_map(of_currency)
            .collect(),
        warnings,
    };
    let front = Some(FirstSheet { title: &movement.title, front: &movement.front, warnings: &movement.warnings });
    Tables { tables, views: &views, front, formats: &closing.formats }.write(staging, MOVEMENT)?;
    staging.write("movement.html", page::of_movement(&movement, &view, &comparison.group_by).as_bytes())?;

    let changes: serde_json::Map<_, _> =
        explained.changes.iter().map(|(cause, words)| (name_of(cause), json!(words))).collect();
    let described = json!({
        "opening_date": opening.clock.date,
        "closing_date": closing.clock.date,
        "inputs": inputs(request.folders, &comparison.exits.files)?,
        "warnings": movement.warnings,
        "changes": changes,
        "exits_without_a_reason": explained.without_a_reason,
    });
    manifest::write(staging, MOVEMENT, [described])?;
    Ok(movement)
}

fn inputs(folders: [&ResultFolder; 2], exits: &[impl AsRef<Path>]) -> Result<Vec<Value>> {
    let of_run = |(role, run): (&str, &ResultFolder)| {
        let path = run.home.join(MANIFEST).display().to_string();
        Ok(json!({ "role": role, "path": path, "sha256": run.hash_of_manifest()?, "fingerprint": run.fingerprint()? }))
    };
    let of_exits = |path: &Path| {
        Ok(
            json!({ "role": "exits", "path": path.display().to_string(), "sha256": files::sha256(path, &AtomicBool::new(false))? }),
        )
    };
    ["opening", "closing"]
        .into_iter()
        .zip(folders)
        .map(of_run)
        .chain(exits.iter().map(|path| of_exits(path.as_ref())))
        .collect()
}
