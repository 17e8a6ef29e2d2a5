//! A `mortality` setting, turned into tables.

use super::file::{LawName, MortalitySection, MortalitySetting};
use super::sources::Sources;
use super::yaml::Place;
use super::{amounts, check, forms};
use crate::basis::mortality::{Law, MOST_CLAIMS, Mortality, OLDEST_AGE, Sex};
use crate::error::{Error, Result, nearest, quoted};
use crate::input::choice::Choice;
use crate::input::mortality::tables::{Layout, Tables};
use crate::input::mortality::{self, BUILT_IN};
use crate::input::options::ReadOptions;
use crate::names::name_of;
use crate::product::bounds::Bounds;

/// For male and female lives: a warning to give if any is valued, because its table says that it is for the other sex.
pub type SexWarnings = [Option<String>; 2];

/// What a table gives the rates of.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Deaths,
    /// A cause or an incidence.
    Events,
    /// Claims that repeat.
    Counts,
}

impl Subject {
    pub fn check_rate(self, place: &Place, rate: f64) -> Result<f64> {
        match self {
            Self::Counts if (0.0..=MOST_CLAIMS).contains(&rate) => Ok(rate),
            Self::Counts => Err(place.error(format!(
                "{rate} is out of range. Give the claims in a year, from 0 to the limit of {MOST_CLAIMS}"
            ))),
            Self::Deaths | Self::Events => check::share(place, rate, 1.0),
        }
    }
}

pub fn resolve(
    place: &Place,
    setting: &mut MortalitySetting,
    sources: &mut Sources,
) -> Result<(Mortality, SexWarnings)> {
    by_sex(place, setting, Subject::Deaths, sources)
}

fn by_sex(
    place: &Place,
    setting: &mut MortalitySetting,
    subject: Subject,
    sources: &mut Sources,
) -> Result<(Mortality, SexWarnings)> {
    let section = setting.long();
    let multiplier = section.multiplier.get_or_insert_with(|| amounts::number(1.0));
    let (multiplier, varying) =
        amounts::number_or_shared(&place.at("multiplier"), multiplier, (Bounds::Multiplier, 1.0), sources)?;
    let [male, female] = if section.male.is_some() || section.female.is_some() {
        let others = [("table", section.table.is_some()), ("law", section.law.is_some())];
        check::unused(place, &others, "beside `male` and `female`")?;
        law_parameters(place, section, &[], "beside `male` and `female`")?;
        let shared = section.clone();
        let mut one_sex = |sex: Sex, setting: &mut Option<Box<MortalitySetting>>| {
            let place = place.at(sex.name());
            let own = check::required(&place, setting.as_mut())?.long();
            let nested = [
                ("male", own.male.is_some()),
                ("female", own.female.is_some()),
                ("multiplier", own.multiplier.is_some()),
            ];
            check::unused(&place, &nested, "to one sex")?;
            tables(&place, &with_defaults(own, &shared), subject, sources)
        };
        [one_sex(Sex::Male, &mut section.male)?, one_sex(Sex::Female, &mut section.female)?]
    } else {
        let tables = tables(place, section, subject, sources)?;
        [tables.clone(), tables]
    };
    let warning = |tables: &Tables, sex: Sex| {
        let declared = tables.only_for.filter(|&declared| declared != sex)?.name();
        let (name, sex) = (place.name(), sex.name());
        Some(format!(
            "`{name}`: {sex} lives were valued on a table that is marked as {declared}. Give each sex its own table with `{{ male: …, female: … }}`"
        ))
    };
    let warnings = [warning(&male, Sex::Male), warning(&female, Sex::Female)];
    Ok((Mortality { multiplier, varying, male: male.male, female: female.female }, warnings))
}

/// The table of an event that is not a death, whose last rate stays as it is.
pub fn of_events(
    place: &Place,
    section: MortalitySection,
    subject: Subject,
    sources: &mut Sources,
) -> Result<Mortality> {
    let (table, by_sex) = by_sex(place, &mut MortalitySetting::Long(section), subject, sources)?;
    let warning =
        |sex: &str| format!("`{}` is marked as a table for one sex, but is used for {sex} lives too", place.name());
    let misfits = Sex::NAMES.into_iter().zip(by_sex).filter(|(_, own)| own.is_some());
    sources.warnings.extend(misfits.map(|(sex, _)| warning(sex)));
    Ok(table)
}

/// One sex's section, with any reading keys that are given once for both.
fn with_defaults(own: &MortalitySection, shared: &MortalitySection) -> MortalitySection {
    let (own, shared) = (own.clone(), shared.clone());
    MortalitySection {
        layout: own.layout.or(shared.layout),
        columns: own.columns.or(shared.columns),
        unit: own.unit.or(shared.unit),
        sheet: own.sheet.or(shared.sheet),
        encoding: own.encoding.or(shared.encoding),
        delimiter: own.delimiter.or(shared.delimiter),
        decimal: own.decimal.or(shared.decimal),
        date_format: own.date_format.or(shared.date_format),
        time_zone: own.time_zone.or(shared.time_zone),
        central_rates: own.central_rates.or(shared.central_rates),
        bands: if own.bands.is_empty() { shared.bands } else { own.bands },
        default: own.default.or(shared.default),
        skip: own.skip.or(shared.skip),
        fill_down: [own.fill_down, shared.fill_down].concat(),
        conditions: shared.conditions.into_iter().chain(own.conditions).collect(),
        latest: own.latest.or(shared.latest),
        ignore: [own.ignore, shared.ignore].concat(),
        ..own
    }
}

fn tables(place: &Place, section: &MortalitySection, subject: Subject, sources: &mut Sources) -> Result<Tables> {
    let is_of_events = subject != Subject::Deaths;
    if !is_of_events {
        let for_events = [("bands", !section.bands.is_empty()), ("default", section.default.is_some())];
        check::unused(place, &for_events, "to `mortality`, which needs a rate for every age")?;
    }
    let is_converted = subject == Subject::Counts && section.central_rates.is_some();
    check::unused(place, &[("central_rates", is_converted)], "to `frequencies`, which count the claims in a year")?;
    let default = section.default.map(|rate| {
        let place = place.at("default");
        let rate = rate.ok_or_else(|| place.error("a rate cannot be empty. Give a number, such as 0"))?;
        subject.check_rate(&place, rate)
    });
    let choice = Choice {
        central_rates: section.central_rates,
        is_of_events,
        are_counts: subject == Subject::Counts,
        bands: section.bands.clone(),
        default: default.transpose()?,
        ..sources.dated_headers(place, forms::choice(&section.columns, None, section.unit))?
    };
    match (&section.table, section.law) {
        (Some(name), None)
            if let Ok(rate) = name.parse::<f64>()
                && is_of_events
                && sources.find(name).is_err() =>
        {
            law_parameters(place, section, &[], "to one rate")?;
            check::unused(place, &Vec::from_iter(choice.first_key().map(|key| (key, true))), "to one rate")?;
            sources.without_a_file(place, section.read_keys(), "one rate")?;
            Ok(Tables::unisex(Mortality::level(subject.check_rate(&place.at("table"), rate)?).male, None, name.clone()))
        }
        (Some(name), None) => {
            law_parameters(place, section, &[], "to a table")?;
            let options = sources.options(place, section.read_keys())?;

            named_table(name, &options, section.layout, &choice, sources, |problem| place.error(problem))
        }
        (None, Some(name)) => {
            check::unused(place, &Vec::from_iter(choice.first_key().map(|key| (key, true))), "to a law")?;
            sources.without_a_file(place, section.read_keys(), "a law")?;
            let idle_layout =
                section.layout.map(|_| place.at("layout").warning("this has no effect on a law. Remove it"));
            sources.warnings.extend(idle_layout);
            let law = law(place, name, section)?;
            let table = law.table().map_err(|problem| place.error(format!("{problem}. Check the law's parameters")))?;
            Ok(Tables::unisex(table, None, name_of(name)))
        }
        _ => Err(place.error("give exactly one of `table`, `law`, or `male` with `female`")),
    }
}

pub fn named_table(
    name: &str,
    options: &ReadOptions,
    layout: Option<Layout>,
    choice: &Choice,
    sources: &mut Sources,
    fail: impl Fn(String) -> Error,
) -> Result<Tables> {
    let idle_layout = |tables: &Tables| {
        let is_idle = layout.is_some() && tables.male.rates().select.is_none();
        is_idle.then(|| options.idle("layout", format!("{}, which is not a select table", quoted(name))))
    };
    if let Some(tables) = mortality::built_in(name) {
        if let Some(key) = choice.first_key() {
            return Err(fail(format!("`{}` is for a file, and this table is built in. Remove it", options.key(key))));
        }
        let subject = format!("the built-in table {}", quoted(name));
        sources.warnings.extend(options.without_a_table(&subject).map_err(fail)?);
        sources.warnings.extend(idle_layout(&tables));
        return Ok(tables);
    }
    let paths = sources.find(name).map_err(|problem| match nearest(name, BUILT_IN) {
        Some(built_in) => fail(format!("{problem}. Or did you mean the built-in {}?", quoted(built_in))),
        None => fail(format!("{problem}. The built-in tables are `cso_1980` and `sult`")),
    })?;
    let read = |path: &std::path::Path| {
        mortality::read(path, options, layout, choice).map(|tables| (tables.clone(), tables.detected))
    };
    let agree = |a: &Tables, b: &Tables| a.male.rates() == b.male.rates() && a.female.rates() == b.female.rates();
    let tables = sources.read("mortality", &paths, read, agree)?;
    sources.warnings.extend(tables.warnings.iter().cloned().chain(idle_layout(&tables)));
    let open_ended = [&tables.male, &tables.female].into_iter().find(|table| table.rates().qx.last() != Some(&1.0));
    if let Some(table) = open_ended.filter(|_| !choice.is_of_events) {
        let (path, age) = (paths[0].display(), table.last_age());
        sources.warnings.push(format!("{path}: the table ends at age {age} with a rate below 1, which is taken as 1"));
    }
    Ok(tables)
}

/// The values of the parameters that are `wanted`; any other is refused.
fn law_parameters(place: &Place, section: &MortalitySection, wanted: &[&str], context: &str) -> Result<Vec<f64>> {
    let MortalitySection { omega, a, b, c, k, n, .. } = *section;
    let given = [("omega", omega), ("a", a), ("b", b), ("c", c), ("k", k), ("n", n)];
    check::unused(place, &given.map(|(key, value)| (key, value.is_some() && !wanted.contains(&key))), context)?;
    let value = |(key, value): (&str, Option<f64>)| {
        check::at_least(&place.at(key), check::required(&place.at(key), value)?, 0.0)
    };
    given.into_iter().filter(|(key, _)| wanted.contains(key)).map(value).collect()
}

fn law(place: &Place, name: LawName, section: &MortalitySection) -> Result<Law> {
    let wanted: &[&str] = match name {
        LawName::DeMoivre => &["omega"],
        LawName::Gompertz => &["b", "c"],
        LawName::Makeham => &["a", "b", "c"],
        LawName::Weibull => &["k", "n"],
    };
    let values = law_parameters(place, section, wanted, &format!("to `{}`", name_of(name)))?;
    if section.c == Some(0.0) {
        return Err(place.at("c").error("this must be above 0; it is usually near 1.1"));
    }
    Ok(match name {
        LawName::Gompertz => Law::Makeham { a: 0.0, b: values[0], c: values[1] },
        LawName::Makeham => Law::Makeham { a: values[0], b: values[1], c: values[2] },
        LawName::Weibull => Law::Weibull { k: values[0], n: values[1] },
        LawName::DeMoivre if values[0].fract() == 0.0 && (1.0..=f64::from(OLDEST_AGE)).contains(&values[0]) => {
            Law::DeMoivre { omega: values[0] as u32 }
        }
        LawName::DeMoivre => {
            return Err(place.at("omega").error(format!("this must be a whole age from 1 to {OLDEST_AGE}")));
        }
    })
}
