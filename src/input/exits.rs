//! The lists of policies that left between two valuations, and why.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::path::PathBuf;

use chrono::NaiveDate;
use foldhash::HashMap;

use super::cell::Cell;
use super::held::Held;
use super::list::{Key, List, ListFile, any_of};
use super::portfolio::field::Field;
use super::{files, words};
use crate::error::{Error, Result, listed};

/// The keys of `columns`.
pub const KEYS: [Key; 4] = [
    Key("policy_id", ""),
    Key("reason", "exitreason cause alasan alasankeluar sebab penyebab sebabkeluar"),
    Key("date", "exitdate dateofexit tanggal tgl tanggalkeluar tglkeluar"),
    Key("paid", "amountpaid paidamount dibayar jumlahdibayar klaimdibayar"),
];
const LIKE_A_DATE: [&str; 3] = ["date", "tanggal", "tgl"];
const LIKE_AN_AMOUNT: [&str; 8] = ["paid", "amount", "claim", "klaim", "bayar", "nilai", "jumlah", "nominal"];
const DENIALS: &str = "no non not bukan tidak belum";
const DEATH: &str = "death deaths died dead deceased meninggal kematian wafat mati";
const MATURITY: &str = "maturity maturities matured expired expiry tempo habis berakhir";
const LAPSE: &str = "lapse lapses lapsed surrender surrenders surrendered cancelled canceled cancellation withdrawal \
                     batal pembatalan tebus penebusan lunas pelunasan";
const OTHER: &str = "other lainnya";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Death,
    Maturity,
    /// With surrenders.
    Lapse,
    Unknown,
}

/// A team's own words, which come before the usual ones.
#[derive(Clone, Default)]
pub struct Reasons(pub Vec<(String, Reason)>);

impl Reasons {
    /// `None` for words that are unknown, that deny a reason, or that name two.
    pub fn of(&self, text: &str) -> Option<Reason> {
        if let Some((_, reason)) = self.0.iter().find(|(word, _)| words::loosely(word) == words::loosely(text)) {
            return Some(*reason);
        }
        let said = words::split(text);
        let says = |known: &str| known.split(' ').any(|word| said.iter().any(|said| said == word));
        match (says(DEATH) && !says(DENIALS), says(MATURITY) && !says(DENIALS), says(LAPSE), says(OTHER)) {
            (true, false, false, false) => Some(Reason::Death),
            (false, true, false, false) => Some(Reason::Maturity),
            (false, false, true, _) => Some(Reason::Lapse),
            (false, false, false, true) => Some(Reason::Unknown),
            _ => None,
        }
    }
}

/// Each list is a file, a folder or a glob.
#[derive(Clone, Default)]
pub struct ExitLists {
    pub lists: Vec<ListFile>,
    pub reasons: Reasons,
}

#[derive(Clone, Copy, Debug)]
pub struct Exit {
    pub reason: Reason,
    pub date: Option<NaiveDate>,
    pub paid: Option<f64>,
    /// The place of its file, and its line.
    row: (usize, u64),
}

impl Exit {
    pub fn only_for(reason: Reason) -> Self {
        Self { reason, date: None, paid: None, row: (0, 0) }
    }
}

#[derive(Default)]
pub struct Exits {
    pub by_id: HashMap<String, Exit>,
    pub files: Vec<PathBuf>,
}

fn is_id(header: &str) -> bool {
    Field::PolicyId.matches(&words::plain(header))
}

fn is_reason(header: &str) -> bool {
    KEYS[1].matches(header)
}

/// The columns of the ids and, unless all have the same, of the reasons.
fn columns(held: &Held, reasons: &Reasons, has_one_reason: bool) -> Result<(usize, Option<usize>)> {
    let all = || held.table.columns().filter(|column| !held.ignored.contains(column));
    let only = |test: &dyn Fn(usize) -> bool| {
        if let [column] = all().filter(|&column| test(column)).collect::<Vec<_>>()[..] { Some(column) } else { None }
    };
    let find =
        |name: &str, is_it: fn(&str) -> bool| match held.options.tidying.names.iter().any(|(ours, _)| ours == name) {
            true => held.named(name).map(Some),
            false => Ok(only(&|column| is_it(held.header(column)))),
        };
    let (id, reason) = (find(KEYS[0].0, is_id)?, find(KEYS[1].0, is_reason)?);
    match (id, reason) {
        (Some(id), _) if has_one_reason => return Ok((id, None)),
        (Some(id), Some(reason)) if id != reason => return Ok((id, Some(reason))),
        _ => {}
    }
    let labels = |column: usize| held.cells(column).map(Cell::label);
    let holds_reasons =
        |column: usize| 2 * labels(column).filter(|text| reasons.of(text).is_some()).count() > held.rows.len();
    let holds_ids = |column: usize| {
        let is_distinct =
            labels(column).filter(|text| !text.is_empty()).collect::<BTreeSet<_>>().len() == held.rows.len();
        is_distinct && Field::PolicyId.resembles(&words::plain(held.header(column)))
    };
    let offered = [id.or_else(|| only(&holds_ids)), reason.or_else(|| only(&holds_reasons))];
    let entry = |(name, column): (&str, Option<usize>)| {
        (name.to_string(), vec![column.map_or("YOUR_HEADER".into(), |column| held.label(column))])
    };
    let entries: Vec<_> = KEYS.map(|key| key.0).into_iter().zip(offered).map(entry).collect();
    let (headers, options) = (listed(&held.table.headers), &held.options);
    let (of_ids, of_both) = (options.map_setting("columns", &entries[..1]), options.map_setting("columns", &entries));
    let offer = match offered[1].is_none() && !options.is_by_flags {
        true => ". If all the rows are deaths, set `reason: death` instead of naming that column",
        false => "",
    };
    Err(held.table.header_error(match has_one_reason {
        true => format!("a list of exits needs one column `policy_id`, and has {headers}. Name it, as in {of_ids}"),
        false => format!("a list of exits needs one column `policy_id` and one `reason`, and has {headers}. Name the two, as in {of_both}{offer}"),
    }))
}

/// Of a policy's several exits, as after a reinstatement, the one that counts is the latest up to the `closing` date.
pub fn read(lists: &ExitLists, closing: NaiveDate, warnings: &mut Vec<String>) -> Result<Exits> {
    let mut exits = Exits::default();
    for list in &lists.lists {
        let found = files::expand(&list.path, warnings)
            .map_err(|error| error.reworded(|text| text.replace("portfolio file", "list of exits")))?;
        for file in found {
            exits.add(&ListFile { path: file.path, ..list.clone() }, &lists.reasons, closing, warnings)?;
        }
    }
    Ok(exits)
}

impl Exits {
    fn add(
        &mut self,
        file: &ListFile,
        reasons: &Reasons,
        closing: NaiveDate,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let mut list = List::open(file, "a list of exits", &|header| is_id(header) || any_of(&KEYS, header))?;
        list.held.drop_totals();
        list.held.tidy_short_rows()?;
        let (id_column, reason_column) = columns(&list.held, reasons, file.reason.is_some())?;
        let dates = further(&mut list, KEYS[2], List::dates, warnings)?;
        let amounts = further(&mut list, KEYS[3], List::numbers, warnings)?;
        let lacking =
            [(KEYS[2], dates.is_empty(), &LIKE_A_DATE[..]), (KEYS[3], amounts.is_empty(), &LIKE_AN_AMOUNT[..])];
        for (key, _, like) in lacking.into_iter().filter(|own| own.1 && !file.options.is_by_flags) {
            let is_like = |column: &usize| {
                ![Some(id_column), reason_column].contains(&Some(*column))
                    && words::mentions(list.held.header(*column), like)
            };
            let is_a_date =
                |column: &usize| key.0 != KEYS[2].0 && words::mentions(list.held.header(*column), &LIKE_A_DATE);
            warnings.extend(list.unused().into_iter().filter(is_like).find(|column| !is_a_date(column)).map(|column| {
                let header = list.held.label(column);
                list.held.table.warning(format!("`{header}` is not used. If it is the exit's `{0}`, add `{0}: {1}` under `columns`. If not, list it under `ignore`", key.0, words::in_yaml(&header)))
            }));
        }
        if dates.is_empty() {
            list.held.note_idle_date_settings();
        }
        let (held, path) = (&list.held, &file.path);
        warnings.extend(held.warnings.iter().cloned());
        if amounts.is_empty() && held.options.given.contains(&"decimal") {
            warnings.push(held.options.idle_in("decimal", path, "in which no number is read"));
        }
        self.files.push(path.clone());
        let mut unknown = BTreeSet::new();
        for (index, row) in held.rows.iter().enumerate() {
            let text = reason_column.map(|column| row.cell(column).to_string()).or(file.reason.clone());
            let (id, text) = (row.cell(id_column).to_string(), text.unwrap_or_default());
            let cells = [(Some(id_column), &id), (reason_column, &text)];
            if let Some((Some(column), _)) = cells.into_iter().find(|(_, text)| text.is_empty()) {
                let problem = "is not allowed: an exit needs its id and its reason. Fill it in";
                return Err(held.cell_error(index, column, problem));
            }
            let reason = reasons.of(&text).unwrap_or_else(|| {
                unknown.insert(text);
                Reason::Unknown
            });
            let (date, paid) = (dates.get(index).copied().flatten(), amounts.get(index).copied().flatten());
            let exit = Exit { reason, date, paid, row: (self.files.len() - 1, row.line) };
            let known = match self.by_id.entry(id) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(slot) => {
                    slot.insert(exit);
                    continue;
                }
            };
            let first = format!("{}, line {}", self.files[known.row.0].display(), known.row.1);
            let doubt = |problem: &str| {
                held.cell_error(index, id_column, format!("is listed twice {problem}. The other row is {first}"))
            };
            match merge(known, exit, closing) {
                Merged::Quietly => {}
                Merged::PaidOnce => warnings.push(
                    doubt("with the same amount, which is counted once. If both were paid, give their sum").to_string(),
                ),
                Merged::Not => return Err(doubt("with different reasons. Keep one, or give each its `date`")),
            }
        }
        if !unknown.is_empty() {
            let remedy = if file.options.is_by_flags { "Write `death` for a death" } else { SAY_WHAT_THEY_MEAN };
            warnings.push(format!(
                "{}: these reasons were counted as other exits: {}. {remedy}",
                path.display(),
                listed(unknown)
            ));
        }
        Ok(())
    }
}

pub const SAY_WHAT_THEY_MEAN: &str =
    "Say what each means under `movement.reasons`: `death`, `lapse`, `surrender` or `maturity`";

/// A column that a list need not have; none of its cells if it has none. `--exits` has always taken a list whatever
/// these columns hold, so there a column that cannot be read gets only a warning.
fn further<T>(
    list: &mut List,
    key: Key,
    read: impl Fn(&List, Option<usize>) -> Result<Vec<Option<T>>>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Option<T>>> {
    let cells = list.optional(key).and_then(|column| column.map_or(Ok(Vec::new()), |_| read(list, column)));
    cells.or_else(|error: Error| match list.held.options.is_by_flags {
        true => {
            warnings.push(format!("{error}. No exit's `{}` is used", key.0));
            Ok(Vec::new())
        }
        false => Err(error),
    })
}

enum Merged {
    Quietly,
    PaidOnce,
    Not,
}

fn merge(known: &mut Exit, other: Exit, closing: NaiveDate) -> Merged {
    if let Some((first, second)) = known.date.zip(other.date).filter(|(first, second)| first != second) {
        let distance = |date: NaiveDate| (date > closing, (date - closing).num_days().abs());
        *known = if distance(second) < distance(first) { other } else { *known };
        return Merged::Quietly;
    }
    match [known.reason, other.reason] {
        [first, second] if first == second => {}
        [Reason::Lapse, Reason::Unknown] | [Reason::Unknown, Reason::Lapse] => known.reason = Reason::Lapse,
        _ => return Merged::Not,
    }
    known.date = known.date.or(other.date);
    // A later file may repeat an earlier one's rows, and a claim may be paid in parts.
    match known.paid.zip(other.paid) {
        Some((first, second)) if first == second && first != 0.0 && known.row.0 == other.row.0 => {
            return Merged::PaidOnce;
        }
        Some((first, second)) if first != second => known.paid = Some(first + second),
        _ => known.paid = known.paid.or(other.paid),
    }
    Merged::Quietly
}
