//! A valuation of a whole portfolio, ready to start: its files opened, and its batches planned.

use super::engine::Scenarios;
use super::long_numbers::LongNumbers;
use super::precision::Precision;
use super::slips::{self, Watch};
use super::totals::control::Exception;
use super::totals::series;
use super::totals::slots::Slots;
use super::warnings;
use crate::actuarial::floor::Floor;
use crate::error::{Error, Result, quoted};
use crate::input::files::{self, PortfolioFile};
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::field::Field;
use crate::input::table::Piece;
use crate::limits;
use crate::parallel::in_order;
use crate::pipeline::Settings;
use crate::pipeline::columns::policy_columns;
use crate::pipeline::file::TableName;
use crate::pipeline::needs::needs;
use crate::pipeline::reports::{GroupColumn, GroupKey};

/// A policy has dozens of rows of `reserves` and hundreds of cash flows, so those come in smaller batches.
const BATCH_ROWS_WITH_SCHEDULES: usize = 1 << 13;
/// A projection is slow enough that even a small portfolio is worth sharing among the cores, in about this many batches.
const BATCHES_WITH_GPV: usize = 16;

pub struct Job<'a> {
    pub settings: &'a Settings,
    pub extracts: Vec<Extract<'a>>,
    /// For each of those, the place of its source.
    pub source_of: Vec<usize>,
    /// The pipeline's group columns, and the currency if the portfolio has one.
    pub group_by: Vec<GroupColumn>,
    /// Those of [`Field::FURTHER`] that any file has.
    further: Vec<Field>,
    pub(super) slots: Slots,
    pub(super) series: series::WantedSeries,
    pub(super) scenarios: Scenarios<'a>,
    /// Whether anything needs a batch's policies after they have been valued.
    pub(super) keeps_policies: bool,
    pub(super) watch: Watch,
    pub(super) long_numbers: LongNumbers,
    pub(super) precision: Option<Precision>,
    batch_rows: usize,
    pub warnings: Vec<String>,
}

fn batch_rows(settings: &Settings, has_schedules: bool, rows: usize) -> usize {
    let model = &settings.model;
    // A larger batch has more like policies to fill the lanes, but holds each method's yearly reserves.
    let in_lanes = BATCH_ROWS_WITH_SCHEDULES * (12 / model.methods.len().max(4)).max(1);
    let for_the_work = match (has_schedules, model.has_gpv()) {
        _ if settings.is_plain || model.has_formula_products() => (rows / BATCHES_WITH_GPV).clamp(256, in_lanes),
        (true, false) => BATCH_ROWS_WITH_SCHEDULES,
        (true, true) => in_lanes,
        (_, true) => (rows / BATCHES_WITH_GPV).next_power_of_two().clamp(1 << 14, limits::BATCH_ROWS),
        _ => limits::BATCH_ROWS,
    };
    // A batch holds its figures under every sensitivity at once.
    for_the_work.min(limits::BATCH_ROWS / settings.sensitivities.len().next_power_of_two())
}

impl<'a> Job<'a> {
    pub fn open(settings: &'a Settings) -> Result<Self> {
        let mut warnings = settings.sources.warnings.clone();
        let of_source = |source: usize, error: Error| match settings.has_sources() {
            true => settings.portfolio[source].place.error(error),
            false => error,
        };
        let mut files = Vec::new();
        for (index, source) in settings.portfolio.iter().enumerate() {
            let found = files::expand(&source.path, &mut warnings).map_err(|error| of_source(index, error))?;
            files.extend(found.into_iter().map(|file| (index, file)));
        }
        let needs = needs(&settings.model, &settings.reports, settings.clock.is_some());
        let mut extracts = Vec::new();
        let open = || {
            |(source, file): &(usize, PortfolioFile)| {
                let extract = Extract::open(file, &settings.portfolio[*source].shaping, &needs);
                extract.map_err(|error| if file.path.exists() { error } else { of_source(*source, error) })
            }
        };
        in_order(settings.threads.min(files.len()), files.iter().map(Ok), open, |extract| {
            extracts.push(extract);
            Ok(())
        })?;
        let source_of: Vec<usize> = files.iter().map(|&(source, _)| source).collect();
        warnings.extend(warnings::of_files(settings, &extracts)?);
        for files in warnings::by_source(&extracts) {
            warnings.extend(slips::sums_of_digit_dates(settings, &files[0]));
        }

        let mut group_by = settings.reports.group_by.clone();
        let currency = GroupColumn::of_field(Field::Currency);
        if extracts[0].has(Field::Currency) && !group_by.contains(&currency) {
            group_by.push(currency);
        }
        let further: Vec<Field> =
            Field::FURTHER.into_iter().filter(|&field| extracts.iter().any(|extract| extract.has(field))).collect();
        let is_reinsured = further.contains(&Field::CededShare) || settings.model.has_treaties();
        let is_reinsurance =
            |column: &&GroupColumn| ["ceded", "retained"].contains(&column.name.to_lowercase().as_str());
        if let Some(column) = group_by.iter().find(is_reinsurance).filter(|_| is_reinsured) {
            let name = quoted(&column.name);
            let problem =
                format!("{name} is a column of the results. Copy it to another name under `portfolio.formulas`");
            return Err(settings.root.at("reports").at("group_by").error(problem));
        }
        let shocks = settings.sensitivities.iter().map(|(_, shock)| *shock);
        let scenarios = Scenarios::new(&settings.model, shocks, settings.is_plain);
        let has_schedules = [TableName::Reserves, TableName::Runoff, TableName::Cashflows]
            .into_iter()
            .any(|table| settings.writes(table));
        let is_derived = |column: &GroupColumn| {
            !matches!(
                column.key,
                GroupKey::Extra(_) | GroupKey::Plan | GroupKey::Field(Field::Product | Field::Currency)
            )
        };
        let keeps_policies = has_schedules
            || settings.writes(TableName::Inforce)
            || scenarios.sensitivities() > 0
            || settings.simulation.is_some()
            || group_by.iter().any(is_derived)
            || settings.table_warnings.all().any(Option::is_some);
        let rows =
            extracts.iter().filter_map(|extract| extract.table.estimated_rows()).sum::<u64>().min(1 << 30) as usize;
        Ok(Self {
            settings,
            keeps_policies,
            watch: Watch::new(settings, &extracts),
            long_numbers: LongNumbers::new(policy_columns(&settings.model).len()),
            precision: Precision::at_risk(&settings.model, &settings.sensitivities),
            extracts,
            source_of,
            group_by,
            slots: Slots::new(&settings.model, 1 + scenarios.sensitivities(), is_reinsured),
            further,
            series: series::WantedSeries {
                run_off: settings.writes(TableName::Runoff),
                cash_flows: settings.writes(TableName::Cashflows),
                timeline: settings.simulation.is_some(),
            },
            scenarios,
            batch_rows: settings.batch_rows.unwrap_or_else(|| batch_rows(settings, has_schedules, rows)),
            warnings,
        })
    }

    pub(super) fn has(&self, field: Field) -> bool {
        self.further.contains(&field)
    }

    /// The floor and the unexpired risk apply to each product's total, `gpv` warns of a product in several currencies,
    /// and short-term cover is a provision of its own.
    pub(super) fn needs_product_totals(&self) -> bool {
        let model = &self.settings.model;
        model.floor == Floor::Product || model.has_short_term() || model.has_gpv()
    }

    /// Every piece of every file, in order, with its file's index.
    pub(super) fn pieces(&self) -> impl Iterator<Item = Result<(usize, Piece)>> + Send + '_ {
        self.extracts.iter().enumerate().flat_map(|(file, extract)| {
            let pieces = extract.pieces(self.batch_rows).unwrap_or_else(|error| Box::new([Err(error)].into_iter()));
            pieces.map(move |piece| piece.map(|piece| (file, piece)))
        })
    }

    /// An exception on one line.
    pub fn describe(&self, row: &Exception) -> String {
        let policy =
            if row.policy_id.is_empty() { String::new() } else { format!(", policy {}", quoted(&row.policy_id)) };
        let column = if row.column.is_empty() { String::new() } else { format!(", column {}", quoted(&row.column)) };
        let path = self.extracts[row.file].table.path.display();
        format!("{path}, line {}{policy}{column}: {} {}", row.line, quoted(&row.value), row.reason)
    }
}
