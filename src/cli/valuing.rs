//! The commands that value policies: `run`, `check`, `explain` and `movement`.

use std::path::Path;
use std::time::Duration;

use indexmap::{IndexMap, IndexSet};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::terminal::{print, warn};
use crate::error::{Result, printable, quoted};
use crate::input::exits::ExitList;
use crate::input::portfolio::extract::Extract;
use crate::pipeline::Settings;
use crate::report::explain;

use crate::report::grid::Grid;
use crate::report::product;
use crate::report::summary::{causes, control_totals};
use crate::report::unused_rows::unused_rows;
use crate::run::{movement, valuation};
use crate::valuation::job::Job;
use crate::valuation::stream::Progress;

const FILES_DESCRIBED: usize = 10;

/// Shows a bar on stderr once the work has taken long enough to need one, and only on a terminal.
fn with_progress<T>(work: impl FnOnce(Progress) -> T) -> T {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos} rows, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    work(&|read, expected| {
        if bar.elapsed() > Duration::from_millis(300) {
            expected.inspect(|&rows| bar.set_length(rows.max(read)));
            bar.set_position(read);
        }
    })
}

fn shown<'a>(grids: impl IntoIterator<Item = &'a Grid>) -> String {
    grids.into_iter().map(Grid::to_string).collect()
}

fn warn_of_the_rest(settings: &Settings, warnings: &[String]) {
    warn(&Vec::from_iter(warnings.iter().filter(|warning| !settings.forewarnings.contains(warning)).cloned()));
}

pub fn run(settings: &Settings) -> Result<String> {
    warn(&settings.forewarnings);
    let job = Job::open(settings)?;
    let (summary, folder) = with_progress(|progress| valuation::run(&job, progress))?;
    warn_of_the_rest(settings, &summary.warnings);
    Ok(format!(
        "{}\n{}{}{}{}{}{}{}{}\nResults: {}\n",
        printable(&summary.title),
        shown(&defaults(&job)),
        control_totals(&summary.control),
        shown(&summary.causes),
        shown(&summary.liability),
        summary.negatives.as_ref().map(|negatives| format!("\n{negatives}\n")).unwrap_or_default(),
        shown(&summary.treaties),
        shown(&summary.sensitivities),
        shown(&summary.simulation().collect::<Vec<_>>()),
        folder.display(),
    ))
}

pub fn check(settings: &Settings) -> Result<String> {
    warn(&settings.forewarnings);
    let job = Job::open(settings)?;
    let valued = with_progress(|progress| valuation::dry_run(&job, progress));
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
    print(&control_totals(&valued.control).to_string())?;
    valuation::check_rejects(&job, &valued, "`cadangan run` lists every such row in a file.")?;
    print(&shown(&causes(&valued.causes)))?;
    print(&shown(&unused))?;
    let rejects = valuation::first_rejects(&job, &valued);
    let mut warnings = valuation::rehearse_reports(&job, valued)?;
    warnings.extend((!rejects.is_empty()).then(|| format!("these rows would be rejected:{rejects}")));
    warn_of_the_rest(settings, &warnings);
    Ok("\nThe pipeline is ready to run.\n".into())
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
        grids.push(Grid::new(format!("And {more} more files; a run's manifest describes each."), 0, [""; 0]));
    }
    grids
}

pub fn explain(settings: &Settings, id: &str, xlsx: Option<&Path>) -> Result<String> {
    let job = Job::open(settings)?;
    let found = job.find(id)?;

    let mut text = format!("Policy {}\n{}", printable(&found.id), shown(&explain::text::working(&found)));
    if let Some(path) = xlsx {
        explain::workbook::write(&found, path)?;
        text += &format!("\nWorkbook: {}\n", path.display());
    }
    warn(&job.warnings);
    Ok(text)
}

pub fn movement(
    opening: &Path,
    closing: &Path,
    exits: Option<&ExitList>,
    output: &Path,
    threads: usize,
) -> Result<String> {
    let movement = movement::write(opening, closing, exits, output, threads)?;
    warn(&movement.warnings);
    let grids: Vec<Grid> = movement.waterfalls.iter().map(|waterfall| waterfall.grid()).collect();
    Ok(format!("{}\n{}\nResults: {}\n", movement.title, shown(&grids), output.display()))
}
