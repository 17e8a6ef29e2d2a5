//! A curve of yearly effective spot rates, or of the discount factors that give them.

use std::path::Path;

use super::{RATE_WORDS, RateFile, Read};
use crate::basis::mortality::OLDEST_AGE;
use crate::error::{Result, listed, quoted};
use crate::input::choice::{Choice, Role};
use crate::input::number::Size;
use crate::input::options::ReadOptions;
use crate::input::words::{self, mentions};

const TENOR_WORDS: [&str; 11] =
    ["tenor", "term", "maturity", "year", "years", "tahun", "jangka", "months", "bulan", "ttm", "t"];
const SPOT_WORDS: [&str; 4] = ["spot", "zero", "zc", "igsyc"];
const ROLES: [Role; 5] = [Role::Tenor, Role::TenorMonths, Role::Rate, Role::DiscountFactor, Role::Ignore];

/// The kind of rate that a text speaks of, if it is not the spot rate.
fn other_kind(text: &str) -> Option<&'static str> {
    let kinds: [(&[&str], _); 3] = [
        (&["forward", "forwards", "fwd"], "forward rates"),
        (&["par", "swap", "coupon", "kupon"], "the yields of bonds with coupons"),
        (&["continuous", "continuously", "kontinu", "force"], "continuously compounded rates"),
    ];
    let is_spot = |kind: &str| mentions(text, &SPOT_WORDS) && !kind.starts_with("continuously");
    kinds.into_iter().find(|(names, kind)| mentions(text, names) && !is_spot(kind)).map(|(_, kind)| kind)
}

fn names_factors(header: &str) -> bool {
    mentions(header, &["factor", "factors", "faktor", "df"]) && !mentions(header, &["accumulation", "akumulasi"])
}

/// How many of the unit that a text names make a year.
fn per_year(text: &str) -> Option<f64> {
    let units: [(&[&str], f64); 4] = [
        (&["y", "yr", "yrs", "year", "years", "tahun", "thn"], 1.0),
        (&["m", "mo", "mth", "mths", "month", "months", "bulan", "bln"], 12.0),
        (&["w", "week", "weeks", "minggu"], 365.0 / 7.0),
        (&["d", "day", "days", "hari"], 365.0),
    ];
    units.into_iter().rfind(|(names, _)| mentions(text, names)).map(|(_, count)| count)
}

/// Tenors in years with their spot rates, by rising tenor.
pub fn read(path: &Path, options: &ReadOptions, choice: &Choice) -> Result<Read<Vec<(f64, f64)>>> {
    let mut file = RateFile::open(path, options, choice, &TENOR_WORDS, &ROLES)?;
    file.held.note_idle_date_settings();
    let mut warnings = file.held.warnings.clone();
    warnings.extend(file.both([Role::Rate, Role::DiscountFactor]));
    if file.both([Role::Tenor, Role::TenorMonths]).is_some() {
        let problem = "`columns` has both `tenor` and `tenor_months`, so the unit is unknown. Keep one";
        return Err(file.held.table.header_error(problem));
    }
    let (tenor_column, tenors) = file.tenors(&mut warnings)?;
    let (held, column) = (&file.held, file.curve_column(tenor_column)?);
    let (rates, unit) = match file.chosen.role_of(column) {
        Some(Role::DiscountFactor) => (file.spot_rates(column, &tenors)?, "discount factors"),
        None if names_factors(held.header(column)) => (file.spot_rates(column, &tenors)?, "discount factors"),
        _ => {
            file.check_kind(column, &tenors, &mut warnings)?;
            file.rates(column, &mut warnings)?
        }
    };
    warnings.extend(file.doubt_about(column, &[tenor_column]));
    if choice.unit.is_some() && unit == "discount factors" {
        warnings.push(options.idle_in("unit", path, "which gives discount factors"));
    }
    let mut points: Vec<_> = tenors.into_iter().zip(rates).enumerate().collect();
    points.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0));
    if let Some(pair) = points.windows(2).find(|pair| pair[0].1.0 == pair[1].1.0) {
        let advice = "appears twice. Keep one rate for each tenor";
        let problem = file.repeated([pair[0].0, pair[1].0], &[tenor_column, column], advice);
        return Err(held.cell_error(pair[1].0, tenor_column, problem));
    }
    let points: Vec<_> = points.into_iter().map(|(_, point)| point).filter(|(_, rate)| !rate.is_nan()).collect();
    if points.is_empty() {
        return Err(held.table.header_error("a discount factor at tenor 0 gives no rate. Add the later tenors"));
    }
    let (format, tenors, rates) = (held.describe(), held.label(tenor_column), held.label(column));
    let detected = format!("{format}; tenors from `{tenors}`, rates from `{rates}` as {unit}");
    Ok(Read { content: points, detected, warnings })
}

impl RateFile<'_> {
    /// The column of tenors, and each in years.
    fn tenors(&self, warnings: &mut Vec<String>) -> Result<(usize, Vec<f64>)> {
        let (held, named) = (&self.held, self.chosen.one(Role::Tenor).or(self.chosen.one(Role::TenorMonths)));
        let is_bare = |column: usize| words::plain(held.header(column)) == "t";
        let is_tenor = |&column: &usize| {
            mentions(held.header(column), &TENOR_WORDS[..TENOR_WORDS.len() - 1])
                && !mentions(held.header(column), &RATE_WORDS)
        };
        let mut found: Vec<usize> =
            named.map_or_else(|| self.free_columns().filter(is_tenor).collect(), |column| vec![column]);
        if found.is_empty() {
            found.extend(self.free_columns().filter(|&column| is_bare(column)));
        }
        let [column] = found[..] else {
            // Tenors rise in whole years or quarters. A count from 1 may only number the rows, so any other comes first.
            let rising = |column: usize| {
                let numbers = held.rough_numbers(column);
                let are_quarters = numbers.iter().all(|number| (4.0 * number).fract() == 0.0);
                (numbers.len() > 1 && numbers.is_sorted_by(|a, b| a < b) && are_quarters).then_some(numbers)
            };
            let counts_rows = |column: usize| {
                rising(column)
                    .is_some_and(|numbers| numbers.iter().zip(1..).all(|(&number, row)| number == f64::from(row)))
            };
            let fits = |&column: &usize| rising(column).is_some() && (found.is_empty() || found.contains(&column));
            let mut fitting: Vec<usize> = self.free_columns().filter(fits).collect();
            if fitting.len() > 1 {
                fitting.retain(|&column| !counts_rows(column));
            }
            let is_named_as_a_count = |column: usize| mentions(held.header(column), &["no", "nomor", "index", "id"]);
            let example = match fitting[..] {
                [only] if !is_named_as_a_count(only) => Some(only),
                _ => None,
            };
            let headers = listed(&held.table.headers);
            return Err(held.table.header_error(format!(
                "a curve needs exactly one column of tenors, and its columns are {headers}. Name it, as in {} for years or {} for months",
                self.setting(Role::Tenor, example), self.setting(Role::TenorMonths, example),
            )));
        };
        let [as_years, as_months] = [Role::Tenor, Role::TenorMonths].map(|role| self.setting(role, Some(column)));
        if named.is_none() && is_bare(column) {
            let problem = format!("`t` was read as the tenor in years. Say so with {as_years}, or else {as_months}");
            warnings.push(held.table.warning(problem));
        }
        let is_in_months = self.chosen.one(Role::TenorMonths).is_some();
        let unit = if is_in_months { 12.0 } else { per_year(&held.full_header(column)).unwrap_or(1.0) };
        let in_years = |(row, number): (usize, f64)| {
            // Such as `6M` or `10 tahun`.
            let label = held.cell(row, column).label();
            let (count, name) = label.split_at(label.find(char::is_alphabetic).unwrap_or(0));
            let written = || Some(count.trim().parse::<f64>().ok()? / per_year(name)?);
            match if number.is_finite() { Some(number / unit) } else { written() } {
                Some(years) if (0.0..=f64::from(OLDEST_AGE + 1)).contains(&years) => Ok(years),
                Some(1.0..) if named.is_none() => {
                    let problem = format!("is a very long tenor. Set {as_months} for months, or {as_years} for years");
                    Err(held.cell_error(row, column, problem))
                }
                Some(years @ 0.0..) => Ok(years),
                _ => Err(held.cell_error(row, column, "is not a tenor. Give a number of years, 0 or more")),
            }
        };
        Ok((column, held.numbers(column, Size::Small)?.into_iter().enumerate().map(in_years).collect::<Result<_>>()?))
    }

    /// Beside spot rates, the forward rates and the discount factors only repeat them.
    fn curve_column(&self, tenors: usize) -> Result<usize> {
        let mut candidates = self.candidates(&[tenors]);
        let is_spot = |&column: &usize| {
            other_kind(self.held.header(column)).is_none() && !names_factors(self.held.header(column))
        };
        if candidates.iter().any(is_spot) {
            candidates.retain(is_spot);
        }
        let named = self.chosen.one(Role::Rate).or(self.chosen.one(Role::DiscountFactor));
        named.map_or_else(|| self.only_candidate(&candidates), Ok)
    }

    /// Refuses rates that say they are not spot rates, or look like discount factors, unless the user has named them.
    fn check_kind(&self, column: usize, tenors: &[f64], warnings: &mut Vec<String>) -> Result<()> {
        let (header, label, is_named) =
            (self.held.header(column), self.held.label(column), self.chosen.role_of(column).is_some());
        let mut points: Vec<(f64, f64)> = tenors.iter().copied().zip(self.held.rough_numbers(column)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let falls_from_one =
            points.len() > 1 && (0.7..=1.01).contains(&points[0].1) && points.is_sorted_by(|a, b| a.1 > b.1);
        let in_title = other_kind(&self.held.title())
            .or(other_kind(&self.held.said_of_every_row()))
            .filter(|_| !mentions(header, &SPOT_WORDS) && !is_named);
        let problem = match other_kind(header).or(in_title) {
            Some(kind) => format!(
                "{} holds {kind}, and a curve is of yearly effective spot rates. Convert them, or give discount factors",
                quoted(&label)
            ),
            None if (falls_from_one || names_factors(header))
                && self.choice.unit.is_none()
                && self.per(column).is_none() =>
            {
                let setting = Choice { columns: Default::default(), ..self.choice.clone() }
                    .with_columns(&self.held, [(Role::DiscountFactor, label.clone())]);
                let problem = format!(
                    "{} looks like discount factors. If it is, set {setting}; if not, give its `unit`",
                    quoted(&label)
                );
                return Err(self.held.table.header_error(problem));
            }
            None => return Ok(()),
        };
        if is_named {
            warnings.push(self.held.table.warning(problem));
            return Ok(());
        }
        let setting = self.setting(Role::Rate, Some(column));
        Err(self.held.table.header_error(format!("{problem}. If they are spot rates after all, set {setting}")))
    }

    /// NaN at tenor 0, where a factor says nothing of the rate.
    fn spot_rates(&self, column: usize, tenors: &[f64]) -> Result<Vec<f64>> {
        let problem = "is not a discount factor. Give the value now of 1 paid then, such as 0.95";
        let rate = |(row, (factor, &years)): (usize, (f64, &f64))| match factor.powf(-1.0 / years) - 1.0 {
            _ if years == 0.0 && factor == 1.0 => Ok(f64::NAN),
            rate if rate.abs() < 1.0 && factor > 0.0 && factor < 2.0 => Ok(rate),
            _ => Err(self.held.cell_error(row, column, problem)),
        };
        self.held.numbers(column, Size::Small)?.into_iter().zip(tenors).enumerate().map(rate).collect()
    }
}
