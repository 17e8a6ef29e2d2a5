//! How to use a column that only resembles a field. Advice must be safe to follow, so where the column's unit or meaning
//! may differ from the field's, it comes with the formula that converts it.

use indexmap::IndexSet;

use super::extract::Extract;
use super::field::Field;
use super::fit::{fits, number};
use super::scope::Origin;
use crate::error::{Result, listed, quoted};
use crate::formula::digits::alike;
use crate::input::cell::Value;
use crate::input::convention::read_number;
use crate::input::number::{Reading, Size};
use crate::input::words::{self, in_yaml, mentions};

/// What a title or a header says that amounts must be multiplied by.
pub fn scale(text: &str) -> Option<&'static str> {
    let has_other_digits = text.contains(|c: char| ('1'..='9').contains(&c));
    match () {
        _ if mentions(text, &["miliar", "milyar", "billion", "billions"]) => Some("1000000000"),
        _ if mentions(text, &["juta", "jutaan", "million", "millions"]) => Some("1000000"),
        _ if mentions(text, &["ribu", "ribuan", "thousand", "thousands"]) => Some("1000"),
        _ => (mentions(text, &["000"]) && !has_other_digits).then_some("1000"),
    }
}

fn says(header: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| words::plain(header).contains(part))
}

/// One thing that a column may hold, and the field that it then gives.
struct Possibility {
    holds: &'static str,
    field: Field,
    /// With `@` for the column; `None` if the column is the field as it stands.
    formula: Option<String>,
}

/// What a column with this header and these first cells may hold, if it is meant for the field.
fn possibilities(field: Field, header: &str, cells: &[Value]) -> Vec<Possibility> {
    use Field::*;
    let as_it_is = |holds, field| Possibility { holds, field, formula: None };
    let converted = |holds, formula: &str| Possibility { holds, field, formula: Some(formula.into()) };
    let by_unit = |in_months: Possibility, in_years: Possibility| match (
        says(header, &["month", "mth", "bulan", "bln"]) || mentions(header, &["m"]),
        says(header, &["year", "tahun", "thn"]) || mentions(header, &["y", "yr", "yrs"]),
    ) {
        _ if says(header, &["days", "hari"]) => Vec::new(),
        (true, false) => vec![in_months],
        (false, true) => vec![in_years],
        // Systems write 999 for life.
        _ if cells.iter().any(|cell| number(cell.cell()).is_some_and(|count| (152.0..999.0).contains(&count))) => {
            vec![in_months]
        }
        _ => vec![in_years, in_months],
    };
    // A cell such as `15%` is read as 0.15 already.
    let has_signs = cells.iter().any(|cell| cell.cell().label().contains('%'));
    let is_large = |cell: &Value| matches!(read_number(cell.cell(), Size::Small), Reading::Plain(number) | Reading::Only(_, number) if number >= if field == LoanRate { 1.0 } else if field == CededShare { 1.01 } else { 10.0 });
    let is_per_cent = !has_signs && cells.iter().any(is_large);
    match field {
        PremiumYears => {
            by_unit(converted("the premium term in months", "@ / 12"), as_it_is("the premium term in years", field))
        }
        TermYears | TermMonths => {
            by_unit(as_it_is("the term in months", TermMonths), as_it_is("the term in years", TermYears))
        }
        DurationMonths => by_unit(as_it_is("the completed months", field), converted("the completed years", "12 * @")),
        IssueAge(_) if !says(header, &["issue", "entry", "masuk", "awal"]) => {
            vec![as_it_is("the age at issue, and not the current age", field)]
        }
        MortalityFactor => {
            let are_whole = !cells.iter().any(|cell| cell.cell().label().contains(['.', ',']));
            let extra = match is_per_cent || !has_signs && are_whole {
                true => converted("the extra mortality in per cent, 0 for a standard life", "1 + COALESCE(@, 0) / 100"),
                false => converted("the extra mortality as a share, 0 for a standard life", "1 + COALESCE(@, 0)"),
            };
            let is_extra = says(header, &["extra", "ekstra", "tambahan", "loading"]) || mentions(header, &["em"]);
            match (is_extra, is_per_cent) {
                (true, _) => vec![extra],
                (false, true) => vec![converted("a rating in per cent, 100 for a standard life", "@ / 100"), extra],
                (false, false) => vec![as_it_is("a factor, 1 for a standard life", field), extra],
            }
        }
        CededShare if is_per_cent => vec![converted("the reinsured share in per cent", "@ / 100")],
        LoanRate => match (says(header, &["month", "bulan", "bln"]), is_per_cent) {
            (true, true) => vec![converted("the monthly rate in per cent", "12 * @ / 100")],
            (true, false) => {
                vec![converted("the monthly rate as a fraction", "12 * @"), converted("in per cent", "12 * @ / 100")]
            }
            (false, true) => vec![converted("the yearly rate in per cent", "@ / 100")],
            (false, false) => vec![as_it_is("the yearly rate as a fraction", field)],
        },
        SumAssured | AnnualPremium if let Some(scale) = scale(header) => {
            vec![converted("that amount, scaled", &format!("@ * {scale}"))]
        }
        AnnualPremium if says(header, &["month", "bulan"]) => vec![converted("the monthly premium", "12 * @")],
        AnnualPremium if !says(header, &["annual", "tahun", "year"]) => vec![
            as_it_is("the premium for a whole year", field),
            converted(
                "one instalment",
                "@ * COALESCE(TRY_CAST(premium_frequency AS DOUBLE), IF(premium_frequency = 'single', 1, 1 / 0))",
            ),
        ],
        Count => vec![as_it_is(
            "the number of identical policies, by which the row's sum assured and premium are then multiplied",
            field,
        )],
        _ => vec![as_it_is("", field)],
    }
}

impl Possibility {
    fn advice(&self, header: &str) -> String {
        let name = self.field.name();
        let holds = if self.holds.is_empty() { format!("`{name}`") } else { self.holds.into() };
        match &self.formula {
            None => format!("If it is {holds}, say so with `portfolio.columns: {{ {name}: {} }}`", in_yaml(header)),
            Some(formula) => {
                let formula = in_yaml(&formula.replace('@', &format!("\"{}\"", header.replace('"', "\"\""))));
                format!("If it is {holds}, convert it with `portfolio.formulas: {{ {name}: {formula} }}`")
            }
        }
    }
}

fn advise(possibilities: &[Possibility], header: &str) -> String {
    possibilities.iter().map(|possibility| possibility.advice(header)).collect::<Vec<_>>().join(". ")
}

impl Extract<'_> {
    /// How to use a column that only resembles the field, if one that `is_free` does and its values fit.
    pub(super) fn suggestion(&self, field: Field, is_free: impl Fn(usize) -> bool) -> Result<Option<String>> {
        let mut unfit = None;
        for column in self.scope.lookalikes(field).into_iter().filter(|&column| is_free(column)) {
            let (header, cells) = (&self.scope.entries[column].name, self.sample(column)?);
            let possibilities = possibilities(field, header, &cells);
            if possibilities.is_empty() || cells.is_empty() {
                continue;
            }
            if fits(field, &cells) {
                let doubt = if field == Field::IssueAge(0) {
                    "may be the current age, so it was not matched"
                } else {
                    "was not matched"
                };
                let totals = if field == Field::Count {
                    ". If the row's amounts are totals already, set `portfolio.columns: { count: null }`"
                } else {
                    ""
                };
                return Ok(Some(format!("{} {doubt}. {}{totals}", quoted(header), advise(&possibilities, header))));
            }
            // These are often kept as codes, which only their keeper can translate.
            if matches!(field, Field::PremiumFrequency | Field::MortalityFactor | Field::Sex(_)) {
                let name = field.name();
                let values: IndexSet<String> = cells.iter().map(|cell| cell.cell().to_string()).collect();
                unfit.get_or_insert(format!(
                    "{} was not matched, and its values ({}) are not those of `{name}`. If they are codes for it, translate them with CASE under `portfolio.formulas`",
                    quoted(header),
                    listed(values.iter().take(5))
                ));
            }
        }
        Ok(unfit)
    }

    /// A warning if the field was found by its header, and an unused column that resembles it has other values that fit.
    pub(super) fn rival(&self, field: Field, column: usize, used: &[bool]) -> Result<Option<String>> {
        let meaning = |cell: &Value| match field {
            Field::PremiumFrequency => {
                words::frequency(&cell.cell().label()).map(|frequency| f64::from(frequency as u8))
            }
            _ => number(cell.cell()),
        };
        for other in self.scope.lookalikes(field).into_iter().filter(|&other| !used[other]) {
            let (own, cells, [header, rival]) =
                (self.sample(column)?, self.sample(other)?, [column, other].map(|at| &self.scope.entries[at].name));
            // The same in months, or in per cent.
            let agrees = |scale: f64| {
                own.len() == cells.len()
                    && own.iter().zip(&cells).all(|(own, cell)| {
                        meaning(own).zip(meaning(cell)).is_some_and(|(own, other)| alike(own * scale, other))
                    })
            };
            let possibilities = possibilities(field, rival, &cells);
            if fits(field, &cells) && !possibilities.is_empty() && ![1.0, 12.0, 100.0].into_iter().any(agrees) {
                return Ok(Some(format!(
                    "{} is taken as `{}`, but {} could be that too, and differs. {}. If it is not, name the first in the same way",
                    quoted(header),
                    field.name(),
                    quoted(rival),
                    advise(&possibilities, rival)
                )));
            }
        }
        Ok(None)
    }

    /// A warning if the user has given a field a column whose header names another unit.
    pub(super) fn wrong_unit(&self, field: Field, column: usize) -> Result<Option<String>> {
        let entry = &self.scope.entries[column];
        if matches!(entry.origin, Origin::Formula(_)) || field.matches(&words::plain(&entry.name)) {
            return Ok(None);
        }
        let header = quoted(&entry.name);
        if field == Field::PolicyId
            && Field::is_a_count(&words::plain(&entry.name))
            && fits(Field::Count, &self.sample(column)?)
        {
            let suggestion = self.suggestion(field, |other| other != column)?;
            let advice = suggestion.map(|advice| format!(". {advice}")).unwrap_or_default();
            return Ok(Some(format!(
                "{header} is taken as `policy_id`, but it seems to be the number of policies{advice}"
            )));
        }
        let possibilities = possibilities(field, &entry.name, &self.sample(column)?);
        let is_as_it_stands = |possibility: &Possibility| possibility.field == field && possibility.formula.is_none();
        Ok((!possibilities.is_empty() && !possibilities.iter().any(is_as_it_stands)).then(|| {
            let advice = advise(&possibilities, &entry.name);
            format!(
                "{header} is taken as `{}` without any change, but it seems to mean something else. {advice}",
                field.name()
            )
        }))
    }
}
