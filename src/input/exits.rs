//! The list of policies that left between two valuations, and why.

use std::collections::BTreeSet;
use std::path::PathBuf;

use foldhash::HashMap;

use super::cell::Cell;
use super::held::Held;
use super::options::ReadOptions;
use super::portfolio::field::Field;
use super::words;
use crate::error::{Result, listed};
use crate::limits;

/// The keys of `columns`.
pub const COLUMNS: [&str; 2] = ["policy_id", "reason"];
const REASON_HEADERS: [&str; 8] =
    ["reason", "exitreason", "cause", "alasan", "alasankeluar", "sebab", "penyebab", "sebabkeluar"];
const DENIALS: &str = "no non not bukan tidak belum";
const DEATH: &str = "death deaths died dead deceased meninggal kematian wafat mati";
const MATURITY: &str = "maturity maturities matured expired expiry tempo habis berakhir";
const OTHER: &str = "lapse lapses lapsed surrender surrenders surrendered cancelled canceled cancellation withdrawal \
                     other batal pembatalan tebus penebusan lunas pelunasan lainnya";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Death,
    Maturity,
    Other,
}

/// A list of exits, and how to read it.
pub struct ExitList {
    pub path: PathBuf,
    pub options: ReadOptions,
}

/// `None` for words that are unknown, that deny a reason, or that name two.
fn reason_in(text: &str) -> Option<Reason> {
    let said = words::split(text);
    let says = |known: &str| known.split(' ').any(|word| said.iter().any(|said| said == word));
    match (says(DEATH) && !says(DENIALS), says(MATURITY) && !says(DENIALS), says(OTHER)) {
        (true, false, false) => Some(Reason::Death),
        (false, true, false) => Some(Reason::Maturity),
        (false, false, true) => Some(Reason::Other),
        _ => None,
    }
}

fn is_id(header: &str) -> bool {
    Field::PolicyId.matches(&words::plain(header))
}

fn is_reason(header: &str) -> bool {
    REASON_HEADERS.contains(&words::plain(header).as_str())
}

/// The columns of the ids and of the reasons.
fn columns(held: &Held) -> Result<[usize; 2]> {
    let all = || held.table.columns().filter(|column| !held.ignored.contains(column));
    let only = |test: &dyn Fn(usize) -> bool| {
        if let [column] = all().filter(|&column| test(column)).collect::<Vec<_>>()[..] { Some(column) } else { None }
    };
    let find =
        |name: &str, is_it: fn(&str) -> bool| match held.options.tidying.names.iter().any(|(ours, _)| ours == name) {
            true => held.named(name).map(Some),
            false => Ok(only(&|column| is_it(held.header(column)))),
        };
    let (id, reason) = (find(COLUMNS[0], is_id)?, find(COLUMNS[1], is_reason)?);
    if let Some(found) = id.zip(reason).filter(|(id, reason)| id != reason) {
        return Ok(found.into());
    }
    let labels = |column: usize| held.cells(column).map(Cell::label);
    let holds_reasons =
        |column: usize| 2 * labels(column).filter(|text| reason_in(text).is_some()).count() > held.rows.len();
    let holds_ids = |column: usize| {
        let is_distinct =
            labels(column).filter(|text| !text.is_empty()).collect::<BTreeSet<_>>().len() == held.rows.len();
        is_distinct && Field::PolicyId.resembles(&words::plain(held.header(column)))
    };
    let offered = [id.or_else(|| only(&holds_ids)), reason.or_else(|| only(&holds_reasons))];
    let entry = |(name, column): (&str, Option<usize>)| {
        (name.to_string(), vec![column.map_or("YOUR_HEADER".into(), |column| held.label(column))])
    };
    let setting = held.options.map_setting("columns", &COLUMNS.into_iter().zip(offered).map(entry).collect::<Vec<_>>());
    Err(held.table.header_error(format!(
        "a list of exits needs one column `policy_id` and one `reason`, and has {}. Name the two, as in {setting}",
        listed(&held.table.headers)
    )))
}

pub fn read(list: &ExitList, warnings: &mut Vec<String>) -> Result<HashMap<String, Reason>> {
    let path = &list.path;
    let mut held = Held::open(path, &list.options, &|header| is_id(header) || is_reason(header), limits::LOOKUP_ROWS)?;
    held.drop_totals();
    held.tidy_short_rows()?;
    held.note_idle_date_settings();
    warnings.extend(held.warnings.iter().cloned());
    if held.options.given.contains(&"decimal") {
        warnings.push(held.options.idle_in("decimal", path, "in which no number is read"));
    }
    let [id_column, reason_column] = columns(&held)?;
    let (mut exits, mut unknown) = (HashMap::default(), BTreeSet::new());
    for (index, row) in held.rows.iter().enumerate() {
        let (id, text) = (row.cell(id_column).to_string(), row.cell(reason_column).to_string());
        let cells = [(id_column, &id), (reason_column, &text)];
        if let Some((column, _)) = cells.into_iter().find(|(_, text)| text.is_empty()) {
            let problem = "is not enough: an exit needs its id and its reason. Fill it in";
            return Err(held.cell_error(index, column, problem));
        }
        let reason = reason_in(&text).unwrap_or_else(|| {
            unknown.insert(text);
            Reason::Other
        });
        if exits.insert(id, reason).is_some_and(|earlier| earlier != reason) {
            return Err(held.cell_error(index, id_column, "is listed twice with different reasons. Keep one"));
        }
    }
    if !unknown.is_empty() {
        warnings.push(format!(
            "{}: these reasons were counted as other exits: {}. Write `death` for a death",
            path.display(),
            listed(unknown)
        ));
    }
    Ok(exits)
}
