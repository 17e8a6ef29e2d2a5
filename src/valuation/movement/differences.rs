//! Tells whether two runs' settings differ, and says how in words.

use chrono::NaiveDate;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use crate::actuarial::assumptions::{DueToday, Fractions, Lapses};
use crate::actuarial::method::Method;
use crate::basis::curve::Curve;
use crate::basis::interest::Interest;
use crate::basis::mortality::Mortality;
use crate::basis::shock::Margins;
use crate::error::listed;
use crate::figures::with_decimals;
use crate::product::assumed::Assumed;
use crate::product::plan::{ClaimTiming, Expenses, Zillmer};
use crate::product::shared::Placed;
use crate::product::table::LookupTable;
use crate::product::written::{Amount, Entry};

/// A longer value is not spelled out.
const LONGEST_VALUE: usize = 80;
const TENORS: [f64; 3] = [1.0, 5.0, 10.0];

/// A product, and any segment.
pub type User<'m> = (&'m str, Option<&'m str>);

/// Some products, and some segments.
type Affected = (IndexSet<String>, IndexSet<Option<String>>);

pub struct Differences {
    /// Each shared amount: its content, and the names in it.
    amounts: Vec<(Value, Vec<String>)>,
    /// How many products and segments may use a setting of `gpv`. Having no segment counts as one.
    users: [usize; 2],
    /// The names in the amounts that have been compared since they were last taken.
    names: IndexSet<String>,
    /// By setting and change: the products and the segments that it is true of.
    found: IndexMap<(String, String), Affected>,
}

/// What an entry holds, wherever it was read from.
pub fn content(entry: &Entry) -> Value {
    match entry {
        Entry::Amount(amount) => json!(amount),
        Entry::Table(table) => {
            let text = json!(LookupTable { file: String::new(), same_as: None, ..table.clone() }).to_string();
            json!({ "table": xxhash_rust::xxh3::xxh3_128(text.as_bytes()).to_string() })
        }
    }
}

fn names_in(entry: &Entry) -> Vec<String> {
    let texts: Vec<&String> = match entry {
        Entry::Amount(Amount::Formula(text)) => vec![text],
        Entry::Amount(_) => Vec::new(),
        Entry::Table(table) => table.by.iter().map(|(name, _)| name).collect(),
    };
    let words = texts
        .into_iter()
        .flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_').chain(text.split('"')));
    words.map(str::to_lowercase).collect()
}

impl Differences {
    pub fn new(amounts: &[Placed], users: [usize; 2]) -> Self {
        let amounts = amounts.iter().map(|own| (content(&own.entry), names_in(&own.entry))).collect();
        Self { amounts, users, names: IndexSet::new(), found: IndexMap::new() }
    }

    /// The settings below one, as some `users` have them if it is of `gpv`.
    pub fn at<'d>(&'d mut self, setting: String, users: &'d [User<'d>]) -> At<'d> {
        At { differences: self, setting, users }
    }

    /// Those in the amounts that have been compared, and in the `entries` that they use, however indirectly.
    pub fn names_in_use(&mut self, entries: Vec<(&String, &Entry)>) -> IndexSet<String> {
        let (mut names, mut next) = (std::mem::take(&mut self.names), 0);
        while let Some(name) = names.get_index(next).cloned() {
            names.extend(
                entries.iter().filter(|(own, _)| own.to_lowercase() == name).flat_map(|(_, entry)| names_in(entry)),
            );
            next += 1;
        }
        names
    }

    /// A sentence for each difference since the last call.
    pub fn take(&mut self) -> Vec<String> {
        let sentence = |((setting, change), (products, segments)): ((String, String), Affected)| {
            let is_some_of = |count: usize, all: usize| (1..all).contains(&count);
            let of_products = is_some_of(products.len(), self.users[0]).then(|| format!(", for {}", listed(&products)));
            let named: Vec<_> = segments.iter().flatten().collect();
            let of_segments = is_some_of(segments.len(), self.users[1]).then(|| match named.is_empty() {
                true => ", without a segment".into(),
                false => format!(", in {}", listed(named)),
            });
            format!("`{setting}` {change}{}{}", of_products.unwrap_or_default(), of_segments.unwrap_or_default())
        };
        std::mem::take(&mut self.found).into_iter().map(sentence).collect()
    }

    fn amount(&mut self, place: usize) -> Value {
        self.names.extend(self.amounts[place].1.iter().cloned());
        self.amounts[place].0.clone()
    }
}

pub struct At<'d> {
    differences: &'d mut Differences,
    setting: String,
    users: &'d [User<'d>],
}

impl At<'_> {
    /// Gives a setting its closing value, and notes any difference.
    pub fn swap<T: Compared>(&mut self, key: &str, own: &mut T, new: T) {
        let [before, after] = [&*own, &new].map(|value| value.described(self.differences));
        if before != after {
            self.note(key, own.change_to(&new, [&before, &after]));
        }
        *own = new;
    }

    pub fn note(&mut self, key: &str, change: String) {
        let setting = if key.is_empty() { self.setting.clone() } else { format!("{}.{key}", self.setting) };
        let (products, segments) = self.differences.found.entry((setting, change)).or_default();
        products.extend(self.users.iter().map(|user| user.0.into()));
        segments.extend(self.users.iter().map(|user| user.1.map(String::from)));
    }
}

pub trait Compared {
    /// Equal for two values that mean the same.
    fn described(&self, differences: &mut Differences) -> Value;

    fn change_to(&self, _: &Self, described: [&Value; 2]) -> String {
        in_words(described)
    }
}

fn in_words([before, after]: [&Value; 2]) -> String {
    if let Some((before, after)) =
        before.as_object().zip(after.as_object()).filter(|(one, other)| one.keys().eq(other.keys()))
    {
        let changed = before.iter().zip(after.values()).filter(|((_, before), after)| before != after);
        let part = |((key, before), after): ((&String, &Value), &Value)| match key.as_str() {
            "table" => "has other figures in its table".into(),
            "flat" => in_words([before, after]),
            _ => format!("has a `{key}` that {}", in_words([before, after])),
        };
        return changed.map(part).collect::<Vec<_>>().join(", and ");
    }
    let shown = |value: &Value| match value {
        Value::Null => Some("none".into()),
        Value::Number(number) => number.as_f64().map(|number| number.to_string()),
        Value::String(text) => Some(format!("`{text}`")),
        _ if value["table"].is_string() => Some("a table".into()),
        _ => Some(value.to_string()),
    };
    match [before, after].map(|value| shown(value).filter(|text| text.len() <= LONGEST_VALUE)) {
        [Some(before), Some(after)] => format!("went from {before} to {after}"),
        _ => "changed".into(),
    }
}

macro_rules! compared_as_it_is {
    ($($own:ty),*) => {$(
        impl Compared for $own {
            fn described(&self, _: &mut Differences) -> Value {
                json!(self)
            }
        }
    )*};
}

compared_as_it_is!(
    f64,
    NaiveDate,
    Interest,
    Margins,
    Fractions,
    Lapses,
    DueToday,
    ClaimTiming,
    Expenses,
    Zillmer,
    Method
);

impl<T: Compared> Compared for Option<T> {
    fn described(&self, differences: &mut Differences) -> Value {
        self.as_ref().map_or(Value::Null, |own| own.described(differences))
    }
}

impl Compared for Entry {
    fn described(&self, _: &mut Differences) -> Value {
        content(self)
    }
}

impl Compared for Assumed {
    fn described(&self, differences: &mut Differences) -> Value {
        match (self.amount(), self.list()) {
            (Some(place), _) => differences.amount(place),
            _ if self.is_nothing() => json!(0.0),
            // The last figure goes on, however often it is written.
            (_, list) => {
                match &list[..list.iter().rposition(|own| Some(own) != list.last()).map_or(1, |place| place + 2)] {
                    [only] => json!(only),
                    list => json!(list),
                }
            }
        }
    }
}

impl Compared for Mortality {
    fn described(&self, differences: &mut Differences) -> Value {
        let multiplier = self.varying.map_or(json!(self.multiplier), |place| differences.amount(place));
        let rates = xxhash_rust::xxh3::xxh3_128(json!([&self.male, &self.female]).to_string().as_bytes());
        json!({ "table": rates.to_string(), "multiplier": multiplier })
    }
}

impl Compared for IndexMap<String, Mortality> {
    fn described(&self, differences: &mut Differences) -> Value {
        self.iter().map(|(name, table)| (name.clone(), table.described(differences))).collect()
    }
}

impl Compared for Curve {
    fn described(&self, _: &mut Differences) -> Value {
        json!(self)
    }

    fn change_to(&self, new: &Self, _: [&Value; 2]) -> String {
        let at = |years: f64| {
            let [before, after] = [self, new].map(|curve| with_decimals(100.0 * curve.spot(years), 3));
            format!("from {before}% to {after}%")
        };
        if self.points.len().max(new.points.len()) <= 1 {
            return format!("went {}", at(0.0));
        }
        if TENORS.iter().all(|&years| self.spot(years) == new.spot(years)) {
            return "changed at some tenors, though not at 1, 5 or 10 years".into();
        }
        let moves = TENORS.map(|years| format!("{} at {years} year{}", at(years), if years == 1.0 { "" } else { "s" }));
        format!("went {}", moves.join(", "))
    }
}
