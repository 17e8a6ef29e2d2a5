//! Writes the files of an IFRS 17 close.

use chrono::NaiveDate;
use serde_json::json;

use super::measure::Measurement;
use super::prepared::{Prepared, Task};
use crate::error::{Result, choices, quoted};
use crate::ifrs17::group::GroupModel;
use crate::ifrs17::results::GroupResult;
use crate::input::ifrs17::cashflows;
use crate::pipeline::file::{Format, Scale};
use crate::pipeline::lists;
use crate::report::ifrs17::{front, live, tables};
use crate::report::parquet::Compress;
use crate::report::policy_table::{PolicyTable, Rows};
use crate::report::publish::Staging;
use crate::report::statement::Front;
use crate::report::statement_sheets::FirstSheet;
use crate::report::tables::Tables;
use crate::report::{manifest, page, xlsx};
use crate::results::carried::{CARRIED, Carried};
use crate::results::closes::{CONTRACTS, EXPECTED, fingerprint};
use crate::results::folder::{IFRS17, ResultFolder};
use crate::valuation::contracts::projection::{Counted, Projected, project};
use crate::valuation::contracts::request::Request;
use crate::valuation::stream::Progress;

pub const PAGE: &str = "ifrs17.html";

/// All that a close has to say.
pub struct Closed {
    pub title: String,
    /// `None` before the transition.
    pub front: Option<Front>,
    /// `None` for flows from another system.
    pub counted: Option<Counted>,
    pub groups: usize,
    pub warnings: Vec<String>,
}

/// Writes every file of the close's folder, and publishes none. `shown` is the group that the workbook works out.
pub fn stage(
    mut prepared: Prepared,
    (run, shown): (Option<&ResultFolder>, Option<&str>),
    staging: &Staging,
    progress: Progress,
) -> Result<Closed> {
    let (settings, opening_date) = (prepared.settings, prepared.opening.as_ref().map(|own| own.close.date));
    let first_close = prepared.opening.as_ref().map_or(settings.date, |own| own.carried.first_close);
    let mut projected = match run {
        Some(run) => of_run(&prepared, (run, first_close), staging, progress)?,
        None => of_cashflows(&mut prepared)?,
    };
    add_earlier_groups(&mut projected, &prepared)?;
    let mut warnings =
        [std::mem::take(&mut prepared.sources.warnings), std::mem::take(&mut projected.warnings)].concat();
    let formats = Vec::from_iter(settings.formats.iter().copied().filter(|&own| own == Format::Csv));
    let write = |tables| Tables { tables, views: &[], front: None, formats: &formats }.write(staging, IFRS17);
    let expected = tables::expected(&projected.groups, &projected.expected, settings.date);
    write(vec![(EXPECTED.into(), &expected)])?;

    let title = format!("{}: IFRS 17 at {}", settings.name, settings.date);
    let (mut front, mut measured) = (None, None);
    if !matches!(prepared.task, Task::OnlyFlows) {
        let mut measurement = Measurement::new(&prepared, &projected)?;
        let results = measurement.results(&mut warnings)?;
        let dates = (prepared.measured_opening().map(|own| own.0), settings.date);
        let all = tables::of_results(&results, dates);
        let all: Vec<_> = all.iter().map(|(name, rows)| (name.to_string(), rows)).collect();
        Tables { tables: all.clone(), views: &[], front: None, formats: &formats }.write(staging, IFRS17)?;
        let scale: Option<Scale> = prepared.booking.scale;
        let front = front.insert(front::of_close(&results, dates, prepared.booking.currency.as_deref(), scale));
        staging.write(PAGE, page::of_ifrs17(&title, front, &warnings).as_bytes())?;
        let (book, worked) = (measurement.book(), worked_out(&results, shown, &prepared)?);
        let first = Some(FirstSheet { title: &title, front, warnings: &warnings });
        let more = |workbook: &mut _| worked.map_or(Ok(()), |own| live::add(workbook, &book.period(&own.name), own));
        staging.write("ifrs17.xlsx", &xlsx::workbook_with(first, &all, more)?)?;
        measured = measurement.carried(&results);
    }

    let Projected { groups, expected, curves: used, curves_of_gpv, counted, .. } = projected;
    let mut curves = prepared.curves;
    curves.by_currency.extend(used.into_iter().filter_map(|(currency, [own, _])| Some((currency, own?))));
    curves.of_gpv = curves_of_gpv;
    let carried = Carried { first_close, non_performance: settings.section.non_performance, curves, groups, measured };
    staging.write(CARRIED, format!("{:#}\n", json!(carried)).as_bytes())?;
    let counted = run.map(|_| counted);
    let of_opening = prepared
        .opening
        .map(|own| json!({ "valuation_date": opening_date, "fingerprint": own.close.folder.manifest["fingerprint"] }));
    let of_run = run
        .map(|run| run.fingerprint().map(|own| json!({ "path": run.home.display().to_string(), "fingerprint": own })));
    let described = json!({
        "name": settings.name,
        "valuation_date": settings.date,
        "opening": of_opening,
        "run": of_run.transpose()?,
        "fingerprint": fingerprint(&staging.path(""))?,
        "contracts": counted,
        "warnings": warnings,
        "inputs": prepared.sources.inputs,
        "pipeline": { "ifrs17": manifest::without_nulls(json!(settings.section)) },
    });
    manifest::write(staging, IFRS17, [described])?;
    Ok(Closed { title, front, counted, groups: expected.len(), warnings })
}

fn of_run(
    prepared: &Prepared,
    (run, first_close): (&ResultFolder, NaiveDate),
    staging: &Staging,
    progress: Progress,
) -> Result<Projected> {
    let Prepared { settings, opening, curves, task, .. } = prepared;
    let owners = if let Task::Period(rows) = task { Some(rows.by_owner.keys()) } else { None };
    let request = Request {
        settings,
        run,
        curves,
        opening: opening.as_ref().map(|own| (&own.close, &own.carried.curves, own.carried.non_performance)),
        prices_of: settings.transition.unwrap_or(first_close),
        ids: owners.into_iter().flatten().filter(|own| own.is_a_policy).map(|own| own.name.as_str()).collect(),
    };
    let mut contracts = PolicyTable::new(staging.path(&format!("{CONTRACTS}.parquet")), false);
    let projected =
        project(request, progress, |rows| Rows::new(rows, Compress::Labels, false), |rows| contracts.append(rows))?;
    contracts.finish().map(|()| projected)
}

fn of_cashflows(prepared: &mut Prepared) -> Result<Projected> {
    let Prepared { settings, opening, curves, sources, .. } = prepared;
    let Some(file) = &settings.cashflows else { return Ok(Projected::default()) };
    let earlier = opening.as_ref().map(|own| own.carried.groups.clone()).unwrap_or_default();
    let (groups, expected, list) =
        cashflows::read(file, (opening.as_ref().map(|own| own.close.date), settings.date), &earlier)?;
    lists::record("expected flows", &list, sources)?;
    let used =
        groups.values().map(|own| (own.currency.clone(), [curves.of_currency(&own.currency).cloned(), None])).collect();
    Ok(Projected { groups, expected, curves: used, ..Projected::default() })
}

/// A group stays after its cover ends, and one that has been measured stays what it was.
fn add_earlier_groups(projected: &mut Projected, prepared: &Prepared) -> Result<()> {
    let Some(opening) = &prepared.opening else { return Ok(()) };
    let is_measured = |name: &String| prepared.measured_opening().is_some_and(|own| own.1.balances.contains_key(name));
    for (name, earlier) in &opening.carried.groups {
        let group = projected.groups.entry(name.clone()).or_insert_with(|| earlier.clone());
        if let Some((fact, [before, now])) = earlier.conflict(group).filter(|_| is_measured(name)) {
            let [name, before, now] = [name, &before, &now].map(quoted);
            return Err(prepared.settings.place.error(format!(
                "the group {name} had {before} as its {fact} at {}, and now has {now}. A group cannot change that: put it back, or close every date again from the transition",
                opening.close.date
            )));
        }
        group.has_fund |= earlier.has_fund;
        group.portfolio.clone_from(&earlier.portfolio);
    }
    Ok(())
}

/// The group that is asked for, or else the one with the most margin or loss.
fn worked_out<'r>(
    results: &'r [GroupResult],
    asked: Option<&str>,
    prepared: &Prepared,
) -> Result<Option<&'r GroupResult>> {
    let can_be = |own: &&GroupResult| {
        own.opening.is_some() && matches!(own.group.model, GroupModel::General | GroupModel::VariableFee)
    };
    let size = |own: &&GroupResult| own.reported(own.closed.balances.csm + own.closed.balances.loss_component);
    let mut all = results.iter().filter(can_be);
    let Some(asked) = asked else { return Ok(all.max_by(|one, other| size(one).total_cmp(&size(other)))) };
    let names = choices(asked, all.clone().map(|own| own.name.as_str()));
    let problem = format!(
        "--group takes an issued group of long-term cover, in a close after the transition, and {} is not such a group. {names}",
        quoted(asked)
    );
    all.find(|own| own.name == asked).map(Some).ok_or_else(|| prepared.settings.place.error(problem))
}
