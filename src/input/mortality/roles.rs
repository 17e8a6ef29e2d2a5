//! Accounts for every column of a mortality table: it is used, known to be harmless, or set aside by the user.

use std::sync::Arc;

use super::advice::{self, could_be_rates, counts_up};
use super::columns::{self, Meaning};
use crate::basis::mortality::Sex;
use crate::error::{Result, quoted};
use crate::input::cell::Row;
use crate::input::choice::{Choice, Role};
use crate::input::held::Held;
use crate::input::words::SexWord;

const ROLES: [Role; 8] =
    [Role::Age, Role::Rate, Role::Male, Role::Female, Role::Survivors, Role::Sex, Role::Select, Role::Ignore];

/// A sex written once over its `qx` and `lx` columns becomes part of each one's header.
pub fn join_two_row_header(held: &mut Held) {
    let labels = |row: &Row| row.cells().map(|cell| cell.to_string()).collect::<Vec<_>>();
    let is_sex = |label: &String| label.len() > 1 && SexWord::parse(label).is_some();
    let headers = held.table.headers.clone();
    let (upper, lower) = match (held.table.titles().last().map(labels), held.rows.first().map(labels)) {
        (Some(above), _) if above.iter().filter(|label| is_sex(label)).count() > 1 => (above, headers),
        (_, Some(below))
            if below.iter().any(|label| columns::is_known(label))
                && below.iter().all(|label| label.parse::<f64>().is_err()) =>
        {
            Arc::make_mut(&mut held.rows).remove(0);
            (headers, below)
        }
        _ => return,
    };
    let mut spanning = "";
    let header = |column: usize| {
        let [above, below] = [&upper, &lower].map(|labels| labels.get(column).map_or("", String::as_str));
        spanning = if above.is_empty() { spanning } else { above };
        match columns::meaning(below) {
            _ if below.is_empty() => above.to_string(),
            Meaning::Deaths { .. } | Meaning::Survivors { .. } => format!("{spanning} {below}"),
            _ => below.to_string(),
        }
    };
    held.table.headers = (0..upper.len().max(lower.len())).map(header).collect();
}

/// What each column holds: what the user says, or else what its header does.
pub fn meanings(held: &Held, choice: &Choice, warnings: &mut Vec<String>) -> Result<Vec<Meaning>> {
    let chosen = choice.find(held, &ROLES)?;
    let of_rates = [Role::Rate, Role::Male, Role::Female, Role::Survivors, Role::Select];
    let names_rates = of_rates.iter().any(|&role| chosen.one(role).is_some());
    let meaning = |(column, header): (usize, &String)| {
        let own = columns::meaning(header);
        let of_sex = |sex| match own {
            Meaning::Survivors { .. } => Meaning::Survivors { sex },
            _ => Meaning::Deaths { sex, per: columns::unit_in_header(header) },
        };
        match (chosen.role_of(column), own) {
            (Some(Role::Age), Meaning::Age(_)) => own,
            (Some(Role::Age), _) => Meaning::Age(None),
            (Some(Role::Sex), _) => Meaning::Sex,
            (Some(Role::Rate), Meaning::Deaths { .. }) if chosen.one(Role::Sex).is_none() => own,
            (Some(Role::Rate), _) => Meaning::Deaths { sex: None, per: columns::unit_in_header(header) },
            (Some(Role::Survivors), _) => Meaning::Survivors { sex: None },
            (Some(Role::Male), _) => of_sex(Some(SexWord::Known(Sex::Male))),
            (Some(Role::Female), _) => of_sex(Some(SexWord::Known(Sex::Female))),
            (Some(Role::Select), _) => {
                Meaning::Chosen(chosen.all(Role::Select).iter().take_while(|&&at| at != column).count())
            }
            (Some(_), _) => Meaning::Harmless,
            (None, Meaning::Age(_)) if chosen.one(Role::Age).is_none() => own,
            (None, Meaning::Sex) if chosen.one(Role::Sex).is_none() => own,
            (None, Meaning::Age(_) | Meaning::Sex) => Meaning::Harmless,
            (None, _) if held.narrowed.contains(&column) => Meaning::Harmless,
            // To name the rates is to set the other columns aside.
            (None, _) if names_rates => Meaning::Harmless,
            (None, _) => own,
        }
    };
    let mut meanings: Vec<Meaning> = held.table.headers.iter().enumerate().map(meaning).collect();
    for (role, sex) in [(Role::Male, Sex::Male), (Role::Female, Sex::Female)] {
        let header = chosen.one(role).map(|column| held.header(column));
        let named = header.and_then(|header| Some((header, columns::sex_and_stem(header).0?)));
        if let Some((header, other)) = named.filter(|&(_, own)| own != sex) {
            let problem = format!(
                "{} is named as `{}`, but its header says {}. Name the right column, or correct the header",
                quoted(header),
                sex.name(),
                other.name()
            );
            warnings.push(held.table.header_error(problem).to_string());
        }
    }
    if !names_rates {
        give_x_to_men(held, &mut meanings);
    }
    if !meanings.iter().any(Meaning::is_age) {
        // Row numbers and policy years start at 0 or 1, so a count that starts later can only be of ages.
        let counts_ages = |&column: &usize| {
            let numbers = held.rough_numbers(column);
            meanings[column] == Meaning::Unknown && counts_up(&numbers) && (2.0..120.0).contains(&numbers[0])
        };
        if let [column] = (0..meanings.len()).filter(counts_ages).collect::<Vec<_>>()[..] {
            meanings[column] = Meaning::Age(None);
            let (label, setting) = (held.label(column), choice.with_columns(held, [(Role::Age, held.label(column))]));
            let problem = format!("`{label}` was read as the age. If it is, say so with {setting}");
            warnings.push(held.table.warning(problem));
        }
    }
    Ok(meanings)
}

/// Where `qy` or `ly` is for women, `qx` and `lx` are for men.
fn give_x_to_men(held: &Held, meanings: &mut [Meaning]) {
    let mut headers = held.table.headers.iter().zip(&*meanings);
    if headers.any(|(header, meaning)| meaning.sex().is_some() && columns::is_of_y(header)) {
        for meaning in meanings {
            if let Meaning::Deaths { sex, .. } | Meaning::Survivors { sex } = meaning {
                sex.get_or_insert(SexWord::Known(Sex::Male));
            }
        }
    }
}

/// Refuses a table that has, beside the columns `used`, another that could be meant instead.
/// A header that is partly understood gets a warning, unless it could be a select table's last column.
pub fn check_others(held: &Held, meanings: &[Meaning], used: &[usize], choice: &Choice) -> Result<Option<String>> {
    let sexes: Vec<Sex> = used.iter().filter_map(|&column| meanings[column].sex()).collect();
    let has_both_sexes = used.len() == 2 && used.iter().all(|&column| meanings[column].names_a_sex());
    let uses_rates = used.iter().any(|&column| !matches!(meanings[column], Meaning::Survivors { .. }));
    let is_survival = |column: usize| {
        let chances = held.rough_numbers(column);
        let adds_to_one =
            |&rates: &usize| chances.iter().zip(held.rough_numbers(rates)).all(|(p, q)| (p + q - 1.0).abs() < 1e-3);
        used.iter().any(adds_to_one)
    };
    let could_matter = |&column: &usize| match meanings[column] {
        _ if used.contains(&column) => false,
        Meaning::Age(_) | Meaning::Sex | Meaning::Harmless | Meaning::OtherSubject => false,
        // Survivors only repeat the rates of their own sex.
        survivors @ Meaning::Survivors { .. }
            if uses_rates && (has_both_sexes || survivors.sex().is_none_or(|sex| sexes.contains(&sex))) =>
        {
            false
        }
        // Beside a `q`, a bare `l` and `p` are survivors and survival rates.
        _ if uses_rates && ["l", "p"].contains(&held.header(column).to_lowercase().as_str()) && sexes.is_empty() => {
            false
        }
        Meaning::Unknown if has_both_sexes && columns::is_for_both_sexes(held.header(column)) => false,
        Meaning::Deaths { sex: None, .. } if has_both_sexes && columns::is_for_both_sexes(held.header(column)) => false,
        Meaning::Unknown => could_be_a_table(&held.rough_numbers(column), has_both_sexes) && !is_survival(column),
        Meaning::PartlyKnown => {
            let numbers = held.rough_numbers(column);
            numbers.iter().any(|number| number.fract() != 0.0) && could_be_rates(&numbers) && !is_survival(column)
        }
        _ => !held.rough_numbers(column).is_empty(),
    };
    let others: Vec<usize> = (0..meanings.len()).filter(could_matter).collect();
    if others.is_empty() {
        return Ok(None);
    }
    let is_select = used.iter().any(|&column| meanings[column].is_select());
    let problem = held.table.header_error(format!(
        "the rates would be read from {}, but {} could hold rates too. Ignore the others with {}, or {}",
        held.listed(used),
        held.listed(&others),
        choice.with_columns(held, others.iter().map(|&column| (Role::Ignore, held.label(column)))),
        advice::instead(held, choice, used, &others, is_select),
    ));
    match is_select || others.iter().any(|&column| meanings[column] != Meaning::PartlyKnown) {
        true => Err(problem),
        false => Ok(Some(problem.to_string())),
    }
}

/// Whether a column's numbers could be death rates, in any unit, or survivors.
fn could_be_a_table(numbers: &[f64], has_both_sexes: bool) -> bool {
    let (Some(&first), Some(&last)) = (numbers.first(), numbers.last()) else { return false };
    let (least, most) =
        numbers.iter().fold((first, first), |(least, most), &number| (least.min(number), most.max(number)));
    let is_constant = least == most && (numbers.len() > 1 || most > 1.0);
    let could_be_survivors = first >= 1.0 && numbers.is_sorted_by(|younger, older| younger >= older);
    let rises_with_age = last > least && (most <= 1000.0 || last > most / 2.0);
    // With one sex missing, even an odd column of small numbers may be that sex's.
    least >= 0.0
        && !counts_up(numbers)
        && !is_constant
        && (could_be_survivors || rises_with_age || most <= 1.0 && !has_both_sexes)
}
