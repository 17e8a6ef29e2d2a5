//! The settings of `ifrs17`. Its tables and curves are read only when there is a close.

use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::booking::Booking;
use super::file::{FlowsFile, Format, Ifrs17Section, ListSetting, ReportsSection, RiskAdjustment};
use super::overrides::{Overrides, thread_count};
use super::portfolio::Source;
use super::reports::Reports;
use super::sources::Sources;
use super::yaml::{self, Place};
use super::{check, heading, interest, lists, shaping};
use crate::actuarial::model::Model;
use crate::basis::calendar::month_end;
use crate::basis::curve::Curve;
use crate::error::{Error, Result, choices, quoted};
use crate::formula::Formula;
use crate::ifrs17::discount::Choices;
use crate::input::ifrs17::{actuals, balances, cashflows};
use crate::input::list::{Key, ListFile};
use crate::input::portfolio::definition::Definition;
use crate::input::words;
use crate::product::written::Entry;

pub const FORMULA_KEYS: [&str; 3] = ["portfolio", "group", "keep"];
pub const KEY_OF_UNITS: &str = "coverage_units";

/// The column of `inforce` that holds what one of those formulas gave.
pub fn column_of(key: &str) -> String {
    format!("ifrs17_{key}")
}

pub struct Ifrs17 {
    pub name: String,
    pub date: NaiveDate,
    pub output: PathBuf,
    pub section: Ifrs17Section,
    pub place: Place,
    pub choices: Choices,
    pub transition: Option<NaiveDate>,
    pub balances: Option<ListFile>,
    pub actuals: Option<ListFile>,
    pub cashflows: Option<ListFile>,
    /// For each of the [`FORMULA_KEYS`].
    pub formulas: [Option<Definition<Formula>>; 3],
    pub coverage_units: Option<Entry>,
    pub formats: Vec<Format>,
    pub threads: usize,
    pub is_plain: bool,
    /// Where files are looked for, and the record of the pipeline and of any exchange rates.
    sources: Sources,
}

impl Ifrs17 {
    pub fn resolve(
        root: &Place,
        section: &Ifrs17Section,
        (name, date, output): (&str, NaiveDate, &Path),
        (formats, overrides): (&[Format], &Overrides),
        sources: &mut Sources,
    ) -> Result<Self> {
        let (place, transition) = (root.at("ifrs17"), section.transition.as_ref());
        if let Some(date) = transition.map(|own| own.date.0).filter(|&date| date != month_end(date)) {
            return Err(place
                .at("transition")
                .at("date")
                .error(format!("this must be a month's end, such as {}", month_end(date))));
        }
        check::share(&place.at("non_performance"), section.non_performance, 1.0)?;
        check::distinct(
            &place.at("currencies"),
            &Vec::from_iter(section.currencies.keys().map(|name| currency(name))),
        )?;
        let list = |place: Place, setting: Option<&ListSetting>, keys: &[Key]| {
            let names: Vec<&str> = keys.iter().map(|key| key.0).collect();
            setting.map(|setting| lists::file(&place, setting, (&names, lists::OwnKey::None), sources)).transpose()
        };
        let balances = list(
            place.at("transition").at("balances"),
            transition.and_then(|own| own.balances.as_ref()),
            &balances::KEYS,
        )?;
        let actuals = list(place.at("actuals"), section.actuals.as_ref(), &actuals::KEYS)?;
        let cashflows = list(place.at("cashflows"), section.cashflows.as_ref(), &cashflows::KEYS)?;
        let mut formulas = [None, None, None];
        for ((formula, key), text) in
            formulas.iter_mut().zip(FORMULA_KEYS).zip([&section.portfolio, &section.group, &section.keep])
        {
            let parsed = text.as_ref().map(|text| shaping::parse(&place, key, text, sources)).transpose()?;
            *formula = parsed.map(|own| Definition { name: column_of(key), ..own });
        }
        let inputs = sources
            .inputs
            .iter()
            .filter(|input| ["pipeline", "exchange rates"].contains(&input.role))
            .cloned()
            .collect();
        let discounts_risk = section.risk_adjustment == RiskAdjustment::Discounted;
        Ok(Self {
            name: name.into(),
            date,
            output: output.into(),
            section: section.clone(),
            choices: Choices { discounts_risk, discounts_units: section.discount_units, has_oci: section.oci },
            transition: transition.map(|own| own.date.0),
            balances,
            actuals,
            cashflows,
            formulas,
            coverage_units: None,
            formats: formats.into(),
            threads: thread_count(overrides.threads),
            is_plain: overrides.plain,
            sources: Sources {
                folder: sources.folder.clone(),
                tables: sources.tables.clone(),
                inputs,
                ..Sources::default()
            },
            place,
        })
    }

    /// Checks it against the model, and has a run keep what its formulas give.
    pub fn with_portfolio(mut self, model: &Model, portfolio: &mut [Source], reports: &mut Reports) -> Result<Self> {
        if !model.has_gpv() && model.products.iter().any(|product| product.short_term.is_none()) {
            return Err(self.place.error("its flows are those of `gpv`. Add that to `methods`, with its assumptions"));
        }
        for name in self.section.models.keys() {
            let (place, names) = (self.place.at("models").at(name), model.products.iter().map(|own| own.name.as_str()));
            let product = model
                .product_named(name)
                .ok_or_else(|| place.error(format!("there is no such product. {}", choices(name, names))))?;
            if model.products[product as usize].short_term.is_some() {
                return Err(place.error("short-term cover is always under `premium_allocation`. Remove this"));
            }
        }
        for formula in self.formulas.iter().flatten() {
            portfolio.iter_mut().for_each(|source| source.shaping.formulas.push(formula.clone()));
            reports.kept.push(Definition { name: formula.name.clone(), value: (), blame: formula.blame.clone() });
        }
        self.coverage_units = model.shared.coverage_units.map(|amount| model.shared.amounts[amount].entry.clone());
        Ok(self)
    }

    /// To read files as of a date.
    pub fn sources(&self, date: NaiveDate) -> Sources {
        let Sources { folder, tables, inputs, .. } = &self.sources;
        Sources {
            folder: folder.clone(),
            tables: tables.clone(),
            inputs: inputs.clone(),
            valuation_date: Some(date),
            ..Sources::default()
        }
    }

    pub fn general_curve(&self, sources: &mut Sources) -> Result<Option<Curve>> {
        self.section
            .discount
            .as_ref()
            .map(|own| checked(&self.place.at("discount"), |place| interest::curve(place, own, sources)))
            .transpose()
    }

    /// Each currency that has its own curve, and the means to read that.
    pub fn own_curves(&self) -> impl Iterator<Item = (String, impl Fn(&mut Sources) -> Result<Curve>)> {
        self.section.currencies.iter().map(|(name, own)| {
            let place = self.place.at("currencies").at(name).at("discount");
            (currency(name), move |sources: &mut Sources| {
                checked(&place, |place| interest::curve(place, &own.discount, sources))
            })
        })
    }

    pub fn lacks_a_curve(&self, currency: &str, date: NaiveDate) -> Error {
        match currency {
            _ if date == self.date && self.section.currencies.is_empty() => {
                self.place.at("discount").error("this key is missing, and the flows need a curve. Add it")
            }
            "" => self.place.at("discount").error(format!(
                "the close of {date} has no curve for these contracts. Give this key, and close that date again"
            )),
            _ => self.place.at("currencies").error(format!(
                "there is no curve of {date} for {}. Give one, as in `currencies: {{ {}: {{ discount: … }} }}`",
                quoted(currency),
                words::in_yaml(currency)
            )),
        }
    }
}

fn currency(name: &str) -> String {
    words::trim(name).to_uppercase()
}

fn checked(place: &Place, read: impl FnOnce(&Place) -> Result<Curve>) -> Result<Curve> {
    Some(read(place)?)
        .filter(|curve| curve.lowest_rate() > -1.0)
        .ok_or_else(|| place.error("the spread takes a rate to -100% or below. Make it smaller"))
}

/// A pipeline with `ifrs17.cashflows`, which has no portfolio.
pub struct OfFlows {
    pub ifrs17: Ifrs17,
    pub booking: Booking,
    pub warnings: Vec<String>,
}

impl OfFlows {
    /// `None` for any other pipeline.
    pub fn load(path: &Path, overrides: &Overrides) -> Result<Option<Self>> {
        let root = yaml::open(path)?;
        if !yaml::has_cashflows(&root) {
            return Ok(None);
        }
        let of_policies = ["portfolio", "products", "methods", "bases", "gpv"].map(|key| root.at(key));
        let of_section = [&FORMULA_KEYS[..], &["models", KEY_OF_UNITS, "non_performance"]].concat();
        let mut idle = of_policies.into_iter().chain(of_section.into_iter().map(|key| root.at("ifrs17").at(key)));
        if let Some(key) = idle.find(Place::is_given) {
            return Err(key.error("this does not apply beside `ifrs17.cashflows`, which takes the place of the policies. Remove one of the two"));
        }
        if overrides.portfolio.is_some() || !overrides.sources.is_empty() {
            return Err(root
                .at("ifrs17")
                .at("cashflows")
                .error("this pipeline has no portfolio. Leave out --portfolio"));
        }
        let mut file: FlowsFile = yaml::parse(&root)?;
        let mut sources = heading::begin((path, &root), (file.version, &mut file.valuation_date), overrides, true)?;
        let (name, output) =
            heading::name_and_output((path, &root), [&mut file.name, &mut file.output], overrides, &sources)?;
        let (own, date) = (file.reports, sources.valuation_date.unwrap_or_default());
        let reports = ReportsSection {
            currency: own.currency,
            exchange_rates: own.exchange_rates,
            scale: own.scale,
            ..Default::default()
        };
        let booking = Booking::resolve(&root.at("reports"), &reports, &[], &[], &mut sources)?;
        let formats = own.formats.unwrap_or_default();
        let ifrs17 = Ifrs17::resolve(&root, &file.ifrs17, (&name, date, &output), (&formats, overrides), &mut sources)?;
        Ok(Some(Self { ifrs17, booking, warnings: sources.warnings }))
    }
}
