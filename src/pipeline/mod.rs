//! The pipeline file, converted once into [`Settings`] that cannot be invalid.

mod amounts;
pub mod booking;
mod check;
pub mod columns;
pub mod controls;
mod dated;
mod events;
pub mod exits;
pub mod file;
pub mod forms;
mod formula_slips;
mod formulas;
mod gpv;
mod heading;
pub mod ifrs17;
pub mod interest;
pub mod later_names;
pub mod lists;
mod lookup_table;
mod model;
pub mod mortality;
pub mod needs;
mod outline;
mod overrides;
pub mod portfolio;
mod product;
pub mod read_keys;
pub mod reports;
mod shaping;
pub mod slips;
pub mod sources;
mod table_keys;
mod treaties;
mod unusual;
pub mod views;
pub mod yaml;

use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use self::booking::Booking;
use self::controls::ControlSettings;
use self::file::{PipelineFile, TableName};
use self::ifrs17::Ifrs17;
use self::model::TableWarnings;
pub use self::overrides::{Overrides, thread_count};
use self::portfolio::Source;
use self::reports::Reports;
use self::sources::Sources;
use self::yaml::Place;
use crate::actuarial::method::Method;
use crate::actuarial::model::Model;
use crate::basis::calendar::Clock;
use crate::basis::shock::Shock;
use crate::basis::simulation::Simulation;
use crate::error::{Error, Result};
use crate::input::exits::ExitLists;
use crate::limits;

pub struct Settings {
    pub name: String,
    pub clock: Option<Clock>,
    pub output: PathBuf,
    /// Never empty.
    pub portfolio: Vec<Source>,
    pub max_rejects: u64,
    pub model: Model,
    pub table_warnings: TableWarnings,
    /// Those of the warnings that may make the whole run worthless, and are worth hearing before it.
    pub forewarnings: Vec<String>,
    pub sensitivities: Vec<(String, Shock)>,
    pub simulation: Option<Simulation>,
    pub reports: Reports,
    pub booking: Booking,
    pub controls: ControlSettings,
    pub exits: ExitLists,
    pub ifrs17: Option<Ifrs17>,
    pub threads: usize,
    pub is_plain: bool,
    pub batch_rows: Option<usize>,
    /// The file with every default filled in.
    pub filled: PipelineFile,
    pub root: Place,
    pub sources: Sources,
}

impl Settings {
    pub fn load(path: &Path, overrides: &Overrides) -> Result<Self> {
        Self::read(path, overrides, false)
    }

    /// A close needs a date, and some tables whatever `reports.tables` says.
    pub fn for_a_close(path: &Path, overrides: &Overrides) -> Result<Self> {
        Self::read(path, overrides, true)
    }

    fn read(path: &Path, overrides: &Overrides, is_a_close: bool) -> Result<Self> {
        let (mut file, root) = yaml::read(path)?;
        let mut sources =
            heading::begin((path, &root), (file.version, &mut file.valuation_date), overrides, is_a_close)?;
        let date = sources.valuation_date;
        if root.at("ifrs17").is_given() {
            file.ifrs17.get_or_insert_default();
        }
        sources.meant = slips::Meant::of(&root, &file.meant)?;
        sources.warnings.extend(slips::commas_in_lists(&root));

        if date.is_none() {
            drop_what_needs_a_date(&root, &mut file, &mut sources.warnings)?;
        }

        let (name, output) =
            heading::name_and_output((path, &root), [&mut file.name, &mut file.output], overrides, &sources)?;
        let (section, given) = (file.portfolio.long(), (overrides.portfolio.as_ref(), &overrides.sources));
        let paths = portfolio::paths(&root.at("portfolio"), section, given, &sources)?;
        let max_rejects = section.max_rejects;

        let (mut model, table_warnings) = model::resolve(&root, &mut file, &mut sources)?;
        let mut portfolio = portfolio::resolve(&root.at("portfolio"), file.portfolio.long(), paths, &mut sources)?;
        let mut reports = reports::resolve(&root, &mut file, &portfolio, &model, is_a_close)?;
        sources.warnings.extend(reports.idle_format(&root));
        let booking =
            Booking::resolve(&root.at("reports"), &file.reports, &model.methods, &reports.group_by, &mut sources)?;
        let controls = controls::resolve(
            &root.at("controls"),
            &mut file.controls,
            &portfolio,
            overrides.accept_controls,
            &mut sources,
        )?;
        let exits = exits::resolve(&root.at("movement"), &file.movement, &sources)?;
        let ifrs17 = file.ifrs17.as_ref().zip(date).map(|(section, date)| {
            Ifrs17::resolve(&root, section, (&name, date, &output), (&reports.formats, overrides), &mut sources)?
                .with_portfolio(&model, &mut portfolio, &mut reports)
        });
        let ifrs17 = ifrs17.transpose()?;
        let simulation = simulation(&root.at("simulation"), &mut file, &mut sources)?;
        let needs = needs::needs(&model, &reports, date.is_some());
        later_names::settle(&mut model, &portfolio, &needs);
        let forewarnings = formula_slips::in_size(&root, &model, &sources.meant);
        sources.warnings.extend(forewarnings.iter().cloned());
        sources.warnings.extend(formula_slips::of_model(&root, &model, &sources.meant));
        if date.is_some() {
            sources.warnings.extend(formula_slips::beyond_the_methods(
                &root,
                &model,
                simulation.is_some(),
                &sources.meant,
            ));
        }
        Ok(Self {
            name,
            clock: date.map(Clock::new),
            output,
            portfolio,
            max_rejects,
            model,
            table_warnings,
            forewarnings,
            sensitivities: file.sensitivities.clone().into_iter().collect(),
            simulation,
            reports,
            booking,
            controls,
            exits,
            ifrs17,
            threads: thread_count(overrides.threads),
            is_plain: overrides.plain,
            batch_rows: overrides.batch_rows.map(|rows| rows.get().min(limits::BATCH_ROWS)),
            filled: file,
            root,
            sources,
        })
    }

    pub fn valuation_date(&self) -> Option<NaiveDate> {
        self.clock.as_ref().map(|clock| clock.date)
    }

    pub fn has_sources(&self) -> bool {
        self.portfolio[0].name().is_some()
    }

    /// An error about the portfolio as a whole.
    pub fn portfolio_error(&self, problem: impl std::fmt::Display) -> Error {
        match self.has_sources() {
            true => self.root.at("portfolio").at("sources").error(problem),
            false => Error::in_file(&self.portfolio[0].path, problem),
        }
    }

    pub fn writes(&self, table: TableName) -> bool {
        self.reports.tables.contains(&table)
    }
}

/// Without a date, only premiums and terminal reserves are produced.
fn drop_what_needs_a_date(root: &Place, file: &mut PipelineFile, warnings: &mut Vec<String>) -> Result<()> {
    let remedy = dated::SET_A_DATE;
    if file.methods == [Method::Gpv] {
        return Err(root.at("methods").error(format!("`gpv` needs a valuation date. {remedy}")));
    }
    if let Some((name, _)) = file.products.iter().find(|(_, product)| product.fund.is_some()) {
        return Err(root.at("products").at(name).at("fund").error(format!("a fund needs a valuation date. {remedy}")));
    }
    let uses = [
        ("reinsurance", !file.reinsurance.is_empty()),
        ("gpv", file.methods.contains(&Method::Gpv)),
        ("sensitivities", !file.sensitivities.is_empty()),
        ("simulation", file.simulation.is_some()),
        ("reports.other_reserves", file.reports.other_reserves.is_some()),
        ("ifrs17", file.ifrs17.is_some()),
        ("reports.views", !file.reports.views.is_empty()),
    ];
    for (key, _) in uses.iter().filter(|(_, is_used)| *is_used) {
        warnings.push(format!("`{key}` needs a valuation date, and was left out. {remedy}"));
    }
    file.methods.retain(|&method| method != Method::Gpv);
    (file.gpv, file.reinsurance, file.sensitivities, file.simulation, file.ifrs17) = Default::default();
    Ok(())
}

fn simulation(place: &Place, file: &mut PipelineFile, sources: &mut Sources) -> Result<Option<Simulation>> {
    let Some(section) = &mut file.simulation else { return Ok(None) };
    let paths = *section.paths.get_or_insert(10_000);
    if !(2..=limits::SIMULATION_PATHS).contains(&paths) {
        let problem = format!("this must be from 2 to the limit of {}", limits::SIMULATION_PATHS);
        return Err(place.at("paths").error(problem));
    }
    let vasicek = interest::model(&place.at("vasicek"), &mut section.vasicek, sources)?;
    Ok(Some(Simulation { vasicek, paths, seed: *section.seed.get_or_insert(1) }))
}
