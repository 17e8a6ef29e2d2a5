//! The settings that give interest: a basis's rates, a Vasicek model and a discount curve.

use std::path::{Path, PathBuf};

use super::check;
use super::file::{DiscountSection, InterestSection, VasicekSection};
use super::forms::{self, Either, IsoDate};
use super::sources::{FittedRates, Input, Sources};
use super::yaml::Place;
use crate::basis::curve::Curve;
use crate::basis::interest::Interest;
use crate::basis::vasicek::{self, Fit, FitOptions, Step, Vasicek};
use crate::error::{Error, Result};
use crate::input::choice::Choice;
use crate::input::files;
use crate::input::options::ReadOptions;
use crate::input::rates;

pub fn resolve(place: &Place, setting: &mut Either<f64, InterestSection>, sources: &mut Sources) -> Result<Interest> {
    match setting {
        Either::Short(rate) => check::rate(place, *rate).map(Interest::Flat),
        Either::Long(InterestSection { by_policy_year: Some(rates), vasicek: None }) if !rates.is_empty() => {
            let rates =
                rates.iter().enumerate().map(|(index, &rate)| check::rate(&place.at("by_policy_year").at(index), rate));
            rates.collect::<Result<_>>().map(Interest::ByPolicyYear)
        }
        Either::Long(InterestSection { by_policy_year: None, vasicek: Some(section) }) => {
            model(&place.at("vasicek"), section, sources).map(Interest::Vasicek)
        }
        Either::Long(_) => {
            Err(place.error("give one rate, or exactly one of `by_policy_year` (with at least one rate) and `vasicek`"))
        }
    }
}

pub fn model(place: &Place, section: &mut VasicekSection, sources: &mut Sources) -> Result<Vasicek> {
    let given = [
        ("speed", section.speed),
        ("mean", section.mean),
        ("volatility", section.volatility),
        ("initial", section.initial),
    ];
    let Some(name) = &section.history else {
        let fitting = [
            ("from", section.from.is_some()),
            ("to", section.to.is_some()),
            ("step", section.step.is_some()),
            ("estimator", section.estimator.is_some()),
            ("rate_column", section.rate_column.is_some()),
            ("columns", section.columns.is_some()),
            ("unit", section.unit.is_some()),
        ];
        check::unused(place, &fitting, "without `history`")?;
        sources.without_a_file(place, section.read_keys(), "a model that has no `history`")?;
        let [speed, mean, volatility, initial] = given.map(|(key, value)| check::required(&place.at(key), value));
        return Ok(Vasicek {
            speed: check::at_least(&place.at("speed"), speed?, 0.0)?,
            mean: check::rate(&place.at("mean"), mean?)?,
            volatility: check::share(&place.at("volatility"), volatility?, 0.5)?,
            initial: check::rate(&place.at("initial"), initial?)?,
        });
    };
    check::unused(place, &given.map(|(key, value)| (key, value.is_some())), "beside `history`, which fits it")?;
    section.to = section.to.or(sources.valuation_date.map(IsoDate));
    let window = FitOptions {
        from: section.from.map(|date| date.0),
        to: section.to.map(|date| date.0),
        step: *section.step.get_or_insert_default(),
        estimator: *section.estimator.get_or_insert_default(),
    };
    let options = sources.options(place, section.read_keys())?;
    let choice =
        sources.dated_headers(place, forms::choice(&section.columns, section.rate_column.as_ref(), section.unit))?;
    let fit = fit_history(name, &options, &choice, &window, sources, |problem| place.at("history").error(problem))?;
    if let Some(input) = sources.inputs.last() {
        sources.fits.push(FittedRates {
            setting: place.name(),
            history: input.path.clone(),
            sha256: input.sha256.clone(),
            fit,
        });
    }
    Ok(fit.model)
}

fn read_rates<T: PartialEq>(
    role: &'static str,
    paths: &[PathBuf],
    read: impl Fn(&Path) -> Result<rates::Read<T>>,
    sources: &mut Sources,
) -> Result<T> {
    let read = |path: &Path| read(path).map(|read| ((read.content, read.warnings), read.detected));
    let (content, warnings) = sources.read(role, paths, read, |a, b| a.0 == b.0)?;
    sources.warnings.extend(warnings);
    Ok(content)
}

pub fn fit_history(
    name: &str,
    options: &ReadOptions,
    choice: &Choice,
    window: &FitOptions,
    sources: &mut Sources,
    fail: impl Fn(String) -> Error,
) -> Result<Fit> {
    let paths = sources.find(name).map_err(&fail)?;
    let history = read_rates("rate history", &paths, |path| rates::history::read(path, options, choice), sources)?;
    let fail = |problem: String| fail(format!("{}: {problem}", paths[0].display()));
    if window.from.zip(window.to).is_some_and(|(from, to)| from > to) {
        return Err(fail("too few points: `from` is after `to`. Swap them".into()));
    }
    if vasicek::is_yearly(&history) && window.step == Step::Month {
        let problem = "the history has one rate a year. Fit it with `step: year` (`--step year` for fit-rates)";
        return Err(fail(problem.into()));
    }
    let fit = vasicek::fit(&vasicek::observations(&history, window), window.step, window.estimator).map_err(&fail)?;
    if fit.model.mean.abs() >= 1.0 {
        return Err(fail(format!(
            "the history shows almost no mean reversion: the fitted mean is {:.2}. Choose another period",
            fit.model.mean
        )));
    }
    Ok(fit)
}

pub fn curve(place: &Place, setting: &Either<f64, DiscountSection>, sources: &mut Sources) -> Result<Curve> {
    let section = match setting {
        Either::Short(rate) => return check::rate(place, *rate).map(Curve::flat),
        Either::Long(section) => section,
    };
    let points = match (&section.curve, section.rate) {
        (None, Some(rate)) => {
            let for_a_curve = [("columns", section.columns.is_some()), ("unit", section.unit.is_some())];
            check::unused(place, &for_a_curve, "without `curve`")?;
            sources.without_a_file(place, section.read_keys(), "a flat rate")?;
            let idle = ["rate_column", "interpolation"].into_iter().map(|key| place.at(key)).filter(Place::is_given);
            sources.warnings.extend(idle.map(|place| place.warning("this has no effect on a flat rate. Remove it")));
            Curve::flat(check::rate(&place.at("rate"), rate)?).points
        }
        (Some(name), None) => {
            let paths = sources.find(name).map_err(|problem| place.at("curve").error(problem))?;
            let options = sources.options(place, section.read_keys())?;
            let choice = sources
                .dated_headers(place, forms::choice(&section.columns, section.rate_column.as_ref(), section.unit))?;
            let points = read_rates("curve", &paths, |path| rates::curve::read(path, &options, &choice), sources)?;
            let content_sha256 = Some(files::sha256_of(serde_json::json!(points).to_string().as_bytes()));
            let is_dated =
                section.latest.is_some() || serde_json::json!(section).to_string().contains(super::dated::DATE_MARK);
            let read = sources.inputs.last().filter(|_| is_dated).cloned();
            let read = read.map(|read| Input { content_sha256, ..read });
            let is_new = |read: &Input| {
                sources
                    .dated_curves
                    .iter()
                    .all(|own| (&own.path, &own.content_sha256) != (&read.path, &read.content_sha256))
            };
            let read = read.filter(is_new);
            sources.dated_curves.extend(read);
            points
        }
        _ => return Err(place.error("give exactly one of `curve` and `rate`")),
    };
    let spread = check::rate(&place.at("spread"), section.spread)?;
    Ok(Curve { points, spread, interpolation: section.interpolation })
}
