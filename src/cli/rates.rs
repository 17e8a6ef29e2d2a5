//! The commands about a basis alone: `commutation` and `fit-rates`.

use std::path::PathBuf;

use super::arguments::{CommutationArguments, FitArguments};
use super::terminal::warn;
use crate::basis::interest::Interest;
use crate::basis::mortality::Sex;
use crate::basis::vasicek::{FitOptions, Vasicek};
use crate::commutation::discounting::YearFactors;
use crate::commutation::frame::Frame;
use crate::error::{Error, Result};
use crate::input::choice::Choice;

use crate::names::name_of;
use crate::pipeline::sources::{Input, Sources};
use crate::pipeline::{interest, mortality};
use crate::product::plan::ClaimTiming;
use crate::product::policy::Frequency;
use crate::report::explain::subject::RADIX;
use crate::report::grid::{Grid, percent};

/// The normal quantile that leaves 2.5% in each tail.
const BAND_95: f64 = 1.959_963_984_540_054;

pub fn commutation(arguments: CommutationArguments, tables: Vec<PathBuf>) -> Result<String> {
    let ((options, choice), mut sources) = (arguments.file.settings(None)?, Sources { tables, ..Sources::default() });
    let choice = Choice { central_rates: arguments.central_rates, ..choice };
    let tables =
        mortality::named_table(&arguments.mortality, &options, arguments.layout, &choice, &mut sources, Error::input)?;
    let table = tables.of(arguments.sex.unwrap_or(Sex::Male));
    match (arguments.sex, tables.only_for) {
        (None, _) if tables.male.rates() != tables.female.rates() => {
            sources.warnings.push("these are the male rates. For the female rates, add --sex female".into())
        }
        (Some(asked), Some(declared)) if asked != declared => {
            let (declared, asked) = (declared.name(), asked.name());
            sources.warnings.push(format!("the table is marked as {declared}, but is used for {asked} lives"));
        }
        _ => {}
    }
    let (first_age, mut rates) = match arguments.issue_age {
        Some(age) => (age, table.path(age).to_vec()),
        None => (table.rates().first_age, table.rates().qx.clone()),
    };
    let Some(last) = rates.last_mut() else {
        let (youngest, oldest) = table.issue_ages();
        let problem = format!("--issue-age {first_age} is outside the table. Give an age from {youngest} to {oldest}");
        return Err(Error::input(problem));
    };
    *last = 1.0;

    let factors =
        YearFactors::by_year(&Interest::Flat(arguments.interest), 0.0, Frequency::Yearly, ClaimTiming::EndOfYear);
    let survival: Vec<f64> = rates.iter().map(|rate| 1.0 - rate).collect();
    let mut frame = Frame::default();
    frame.fill(&survival, factors, usize::MAX);
    // A frame discounts from issue, and the textbook columns from age 0.
    let scale = RADIX * (1.0 + arguments.interest).powf(-f64::from(first_age));
    let mut text = String::from("age,qx,lx,dx,Dx,Nx,Cx,Mx\n");
    let survivors = frame.survivors().chain(std::iter::repeat(0.0));
    for (index, ((age, q), alive)) in (first_age..).zip(rates).zip(survivors).enumerate() {
        let year = frame.years().get(index).copied().unwrap_or_default();
        let (l, [d, n, m]) =
            (RADIX * alive, [year.columns.d, year.columns.n, year.columns.m].map(|column| scale * column));
        if !(n + m).is_finite() {
            return Err(Error::input("the figures become too large at this rate. Give a higher --interest"));
        }
        text += &format!("{age},{q},{l},{},{d},{n},{},{m}\n", l * q, d * q / (1.0 + arguments.interest));
    }
    warn(&sources.warnings);
    Ok(text)
}

pub fn fit(arguments: FitArguments, tables: Vec<PathBuf>) -> Result<String> {
    let FitArguments { file, from, to, step, estimator, rate_column, json, reading } = arguments;
    let ((options, choice), mut sources) = (reading.settings(rate_column)?, Sources { tables, ..Sources::default() });
    let window = FitOptions { from, to, step, estimator };
    let fit = interest::fit_history(&file, &options, &choice, &window, &mut sources, Error::input)?;
    warn(&sources.warnings);
    if json {
        return Ok(format!("{:#}\n", serde_json::json!(fit)));
    }
    let Vasicek { speed, mean, volatility, initial } = fit.model;
    let (step, estimator) = (name_of(step), name_of(estimator));
    let title = format!("Vasicek fit to {} points, a {step} apart, by the {estimator} estimator", fit.points);
    let mut parameters = Grid::new(title, 2, [""; 0]);
    for (name, value) in [("speed", speed), ("mean", mean), ("volatility", volatility), ("initial", initial)] {
        parameters.row([name.into(), format!("{value:.10}")]);
    }
    parameters.row(["MAPE".into(), format!("{:.2}% ({})", 100.0 * fit.mape, fit.grade)]);
    let mut path = Grid::new("Expected path, with a 95% band", 0, ["year", "low", "expected", "high"]);
    for year in (1..=10).chain([15, 20, 30]) {
        let (rate, margin) =
            (fit.model.expected_rate(year.into()), BAND_95 * fit.model.standard_deviation(year.into()));
        path.row([year.to_string(), percent(rate - margin), percent(rate), percent(rate + margin)]);
    }
    let described =
        |input: &Input| format!("{}: {}\n", input.path, input.detected["format"].as_str().unwrap_or_default());
    let read: String = sources.inputs.iter().map(described).collect();
    Ok(format!(
        "{read}{parameters}{path}\nTo use it, paste this into a basis:\n\n    interest:\n      vasicek: {{ speed: {speed}, mean: {mean}, volatility: {volatility}, initial: {initial} }}\n"
    ))
}
