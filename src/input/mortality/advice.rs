//! The `columns` to offer for a table of rates by age. A column is offered only if its values fit, and two only if they pair.

use super::columns::{self, Meaning};
use crate::basis::mortality::{OLDEST_AGE, Sex};
use crate::input::banded::ranges;
use crate::input::cell::Cell;
use crate::input::choice::{Choice, Role};
use crate::input::held::Held;

const UNKNOWN: &str = "YOUR_HEADER";
/// A table has its keys in front.
const MOST_KEY_COLUMNS: usize = 10;

pub fn counts_up(numbers: &[f64]) -> bool {
    numbers.len() > 2 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
}

fn could_be_survivors(numbers: &[f64]) -> bool {
    numbers.first().is_some_and(|&first| first >= 1.0)
        && numbers.first() > numbers.last()
        && numbers.is_sorted_by(|younger, older| younger >= older)
}

/// In any unit. Chances of survival are nearly all close to 1.
pub fn could_be_rates(numbers: &[f64]) -> bool {
    let is_survival =
        numbers.first() > numbers.last() && numbers[0] > 0.9 && numbers.iter().all(|&number| number <= 1.0);
    let varies = numbers.iter().any(|number| Some(number) != numbers.first());
    varies
        && numbers.iter().all(|number| (0.0..=1000.0).contains(number))
        && !counts_up(numbers)
        && !could_be_survivors(numbers)
        && !is_survival
}

/// A count from 1 is more likely the row's number.
fn could_be_ages(held: &Held, column: usize) -> bool {
    let numbers = held.rough_numbers(column);
    let labels: Vec<_> = held.cells(column).map(Cell::label).collect();
    let are_bands = 2 * ranges(labels.iter().map(|label| &**label), None).iter().flatten().count() > labels.len();
    let are_whole =
        numbers.iter().all(|number| number.fract() == 0.0 && (0.0..=f64::from(OLDEST_AGE)).contains(number));
    let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let is_even = [1.0, 5.0, 10.0].iter().any(|step| 2 * steps.iter().filter(|&own| own == step).count() > steps.len());
    are_bands || are_whole && is_even && !(numbers[0] == 1.0 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0))
}

/// Two columns that give where each band of ages starts, and where it ends.
pub fn ends_of_bands(held: &Held) -> Option<[usize; 2]> {
    let ages = |column: usize| {
        Some(held.rough_numbers(column))
            .filter(|ages| ages.len() > 1 && ages.iter().all(|age| age.fract() == 0.0 && (0.0..1000.0).contains(age)))
    };
    (1..held.table.headers.len().min(MOST_KEY_COLUMNS)).find_map(|column| {
        let (starts, ends) = (ages(column - 1)?, ages(column)?);
        let joins = ends.iter().zip(&starts[1..]).filter(|&(end, next)| (0.0..=1.0).contains(&(next - end))).count();
        let spans = starts.iter().zip(&ends).all(|(start, end)| start <= end)
            && starts.iter().zip(&ends).any(|(start, end)| end - start > 1.0);
        (spans && 2 * joins >= starts.len() - 1).then_some([column - 1, column])
    })
}

/// The role that a column's values fit, if they fit one.
fn role_of(held: &Held, choice: &Choice, column: usize) -> Option<Role> {
    let numbers = held.rough_numbers(column);
    // Claims may fall with age, as survivors do.
    if choice.are_counts {
        return (!numbers.is_empty() && !counts_up(&numbers)).then_some(Role::Rate);
    }
    could_be_survivors(&numbers).then_some(Role::Survivors).or(could_be_rates(&numbers).then_some(Role::Rate))
}

/// The first man's column among these that has a woman's of the same table beside it.
fn pair(held: &Held, choice: &Choice, among: &[usize]) -> Option<[(Role, String); 2]> {
    let described =
        |&column| Some((column, role_of(held, choice, column)?, columns::sex_and_stem(held.header(column))));
    let fitting: Vec<_> = among.iter().filter_map(described).collect();
    fitting.iter().filter(|(.., (sex, _))| *sex != Some(Sex::Female)).find_map(|(male, role, (_, stem))| {
        let mut of_women = fitting.iter().filter(|(.., (sex, _))| *sex == Some(Sex::Female));
        let female = of_women.find(|(_, other, named)| other == role && named.1 == *stem)?;
        Some([(Role::Male, held.label(*male)), (Role::Female, held.label(female.0))])
    })
}

/// How to name the rates, which are among these columns.
pub fn among(held: &Held, choice: &Choice, all: &[usize]) -> String {
    let names_no_sex = |column: &&usize| columns::sex_and_stem(held.header(**column)).0.is_none();
    let single =
        all.iter().filter(names_no_sex).find_map(|&column| Some((role_of(held, choice, column)?, held.label(column))));
    let open = [Role::Male, Role::Female].map(|role| (role, UNKNOWN.to_string()));
    match (pair(held, choice, all), single) {
        (Some(pair), _) => choice.with_columns(held, pair),
        (None, Some(single)) => {
            format!("{} for both sexes, or {}", choice.with_columns(held, [single]), choice.with_columns(held, open))
        }
        (None, None) => choice.with_columns(held, open),
    }
}

/// How to read `others` in place of the columns `used`, or with them.
pub fn instead(held: &Held, choice: &Choice, used: &[usize], others: &[usize], is_select: bool) -> String {
    let mut all = [others, used].concat();
    let setting = match is_select {
        true => {
            all.sort_unstable();
            choice.with_columns(held, all.into_iter().map(|column| (Role::Select, held.label(column))))
        }
        false => among(held, choice, if used.len() > 1 { others } else { &all }),
    };
    format!("name the right ones, as in {setting}")
}

/// The setting that would read a table whose headers say too little.
pub fn suggestion(held: &Held, meanings: &[Meaning], choice: &Choice) -> String {
    let is_open = |&column: &usize| match meanings[column] {
        Meaning::Unknown | Meaning::PartlyKnown => true,
        Meaning::OtherSubject => choice.is_of_events,
        _ => columns::is_central(held.header(column)) && meanings[column] == columns::meaning(held.header(column)),
    };
    let mut open: Vec<usize> = (0..meanings.len()).filter(is_open).collect();
    let (mut named, mut note) = (Vec::new(), String::new());
    let lacks_age = !meanings.iter().any(Meaning::is_age);
    if let Some(ends) = ends_of_bands(held).filter(|_| lacks_age) {
        open.retain(|column| !ends.contains(column));
        named.extend([Role::Age, Role::Ignore].into_iter().zip(ends.map(|column| held.label(column))));
    } else if lacks_age {
        let fitting = open.extract_if(.., |&mut column| could_be_ages(held, column));
        let ages: Vec<usize> = fitting.filter(|&column| meanings[column] == Meaning::Unknown).collect();
        named.push((Role::Age, if let [only] = ages[..] { held.label(only) } else { UNKNOWN.into() }));
    }
    if !meanings.iter().any(Meaning::holds_rates) && meanings.iter().filter(|meaning| meaning.is_select()).count() < 2 {
        let of_role = |role: Role| {
            open.iter().copied().filter(|&column| role_of(held, choice, column) == Some(role)).collect::<Vec<_>>()
        };
        match (pair(held, choice, &open), &of_role(Role::Rate)[..], &of_role(Role::Survivors)[..]) {
            (Some(pair), ..) => named.extend(pair),
            (_, &[rates], _) => named.push((Role::Rate, held.label(rates))),
            (_, [], &[survivors]) => named.push((Role::Survivors, held.label(survivors))),
            (_, several, _) => {
                named.push((Role::Rate, UNKNOWN.into()));
                if several.len() > 1 {
                    note =
                        format!(". {} could hold rates; for two sexes, name `male` and `female`", held.listed(several));
                }
            }
        }
    }
    choice.with_columns(held, named) + &note
}
