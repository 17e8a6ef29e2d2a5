//! The commands that value policies: `run`, `check` and `explain`.

use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use super::terminal::{print, progress, shown, warn};
use crate::error::{Result, printable, quoted};
use crate::input::exits;
use crate::input::portfolio::extract::Extract;
use crate::pipeline::Settings;
use crate::report::grid::Grid;
use crate::report::summary::{booked, by_source, causes, control_totals};
use crate::report::unused_rows::unused_rows;
use crate::report::{explain, product};
use crate::results::folder::{ResultFolder, dated};
use crate::run::ifrs17::prepared::Prepared;
use crate::run::jobs::{self, Outcome};
use crate::run::{rejects, valuation};
use crate::valuation::find::Found;
use crate::valuation::find_stored;
use crate::valuation::job::Job;
use crate::valuation::movement::stored::StoredRun;

const FILES_DESCRIBED: usize = 10;

pub fn warn_of_the_rest(settings: &Settings, warnings: &[String]) {
    warn(&Vec::from_iter(warnings.iter().filter(|warning| !settings.forewarnings.contains(warning)).cloned()));
}

pub fn run(settings: &Settings) -> Result<String> {
    warn(&settings.forewarnings);
    let job = Job::open(settings)?;
    let Outcome { valued, folder, warnings, .. } = jobs::run(&job, &*progress("Valuing"))?;
    let summary = &valued.summary;
    warn_of_the_rest(settings, &summary.warnings);
    warn(&warnings);
    Ok(format!(
        "{}\n{}{}{}{}{}{}{}{}{}{}\nResults: {}\n",
        printable(&summary.title),
        shown(&defaults(&job)),
        control_totals(&summary.counted.control),
        shown(&by_source(settings, &summary.counted)),
        shown(&summary.causes),
        shown(&summary.liability),
        summary.negatives.as_ref().map(|negatives| format!("\n{negatives}\n")).unwrap_or_default(),
        shown(&summary.treaties),
        shown(&summary.sensitivities),
        shown(&summary.simulation().collect::<Vec<_>>()),
        shown(&booked(&valued.books)),
        folder.display(),
    ))
}

pub fn check(settings: &Settings) -> Result<String> {
    warn(&settings.forewarnings);
    let job = Job::open(settings)?;
    let valued = valuation::dry_run(&job, &*progress("Valuing"));
    // What was detected helps most when the rows then make no sense.
    print(&shown(&detected(&job)))?;
    let valued = valued?;
    // The examples read the tables too, in months that are past.
    let unused = unused_rows(settings);
    let examples = valued
        .examples
        .values()
        .filter_map(|(id, policy)| explain::brief::in_brief(&settings.model, settings.clock.as_ref(), id, policy));
    print(&shown(&examples.collect::<Vec<_>>()))?;
    print(&control_totals(&valued.counted.control).to_string())?;
    print(&shown(&by_source(settings, &valued.counted)))?;
    rejects::check_rejects(&job, &valued, "`cadangan run` lists every such row in a file.")?;
    print(&shown(&causes(&valued.causes)))?;
    print(&shown(&unused))?;
    let rejects = rejects::first_rejects(&job, &valued);
    let mut warnings = valuation::rehearse_reports(&job, valued)?.summary.warnings;
    warnings.extend((!rejects.is_empty()).then(|| format!("these rows would be rejected:{rejects}")));
    // A run needs none of this, so it is no reason to refuse one.
    let of_ifrs17 = settings.ifrs17.as_ref().map(|own| Ok(Prepared::new(own, &settings.booking)?.sources.warnings));
    for outcome in [rehearse_exits(settings)].into_iter().chain(of_ifrs17) {
        warnings.extend(outcome.unwrap_or_else(|error| vec![format!("a close would be refused: {error}")]));
    }
    warn_of_the_rest(settings, &warnings);
    Ok("\nThe pipeline is ready to run.\n".into())
}

/// Returns the warnings. A first date has no movement, so its lists need not be there yet.
fn rehearse_exits(settings: &Settings) -> Result<Vec<String>> {
    let (mut warnings, mut lists) = (Vec::new(), settings.exits.clone());
    let Some(date) = settings.valuation_date() else { return Ok(warnings) };
    if dated(&settings.output)?.iter().all(|(other, _)| *other >= date) {
        lists.lists.retain(|list| list.path.is_file());
    }
    exits::read(&lists, date, &mut warnings).map(|_| warnings)
}

/// What stood in for the columns that a file lacks, and the columns that could have been meant for them.
fn defaults(job: &Job) -> Option<Grid> {
    let mut grid = Grid::new("Defaults", 2, [""; 0]);
    let defaults: IndexMap<_, _> =
        job.extracts.iter().flat_map(Extract::defaults).map(|(field, default)| (field.name(), default)).collect();
    defaults.iter().for_each(|(field, default)| _ = grid.row([*field, &format!("no column, so {default}")]));
    let unused: IndexSet<&str> = job.extracts.iter().flat_map(Extract::unused).collect();
    if !unused.is_empty() {
        grid.row(["(not used)", &all_listed(unused)]);
    }
    (!defaults.is_empty()).then_some(grid)
}

/// The one that matters may be the last of many.
fn all_listed(headers: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    headers.into_iter().map(quoted).collect::<Vec<_>>().join(", ")
}

fn detected(job: &Job) -> Vec<Grid> {
    let sources = &job.settings.sources;
    let mut inputs = Grid::new("Inputs", 3, [""; 0]);
    for input in &sources.inputs {
        inputs.row([input.role, &input.path, input.detected["format"].as_str().unwrap_or_default()]);
    }
    for fitted in &sources.fits {
        let model = fitted.fit.model;
        let parameters = format!(
            "speed {:.6}, mean {:.6}, volatility {:.6}, initial {:.6}",
            model.speed, model.mean, model.volatility, model.initial
        );
        inputs.row(["fit", &fitted.setting, &parameters]);
    }
    let mut grids = vec![inputs];
    grids.extend(job.settings.model.products.iter().filter_map(product::in_words));
    grids.extend(product::shared_in_words(&job.settings.model.shared));
    for extract in job.extracts.iter().take(FILES_DESCRIBED) {
        let detected = extract.detected();
        let mut grid =
            Grid::new(format!("{}: {}", extract.table.path.display(), detected.format), 2, ["column", "from"]);
        detected.columns.into_iter().for_each(|(field, source)| _ = grid.row([field, &source]));
        if !detected.unused.is_empty() {
            grid.row(["(not used)", &all_listed(detected.unused)]);
        }
        grids.push(grid);
    }
    if job.extracts.len() > FILES_DESCRIBED {
        let more = job.extracts.len() - FILES_DESCRIBED;
        grids.push(Grid::new(format!("And {more} more; a run's manifest describes each file."), 0, [""; 0]));
    }
    grids
}

pub fn explain(settings: &Settings, id: &str, xlsx: Option<&Path>) -> Result<String> {
    let job = Job::open(settings)?;
    working(&job.find(id)?, xlsx).inspect(|_| warn(&job.warnings))
}

pub fn explain_stored(folder: &Path, id: &str, xlsx: Option<&Path>) -> Result<String> {
    let folder = ResultFolder::open(folder)?;
    let text = working(&find_stored::find(&StoredRun::open(&folder)?, &folder, id)?, xlsx)?;
    let is_checked = folder.path.join("policies.parquet").exists();
    Ok(text + if is_checked { "\nThis agrees with the figures that are stored in policies.parquet.\n" } else { "" })
}

fn working(found: &Found, xlsx: Option<&Path>) -> Result<String> {
    let mut text = format!("Policy {}\n{}", printable(&found.id), shown(&explain::text::working(found)));
    if let Some(path) = xlsx {
        explain::workbook::write(found, path)?;
        text += &format!("\nWorkbook: {}\n", path.display());
    }
    Ok(text)
}
