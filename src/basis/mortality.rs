//! Yearly death rates: tables, laws, and the rates that a policy's lives meet.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// No table may run past this age.
pub const OLDEST_AGE: u32 = 150;
/// The policy years that any cover can span, and one more.
pub const YEARS: usize = OLDEST_AGE as usize + 2;
const LAST_AGE_OF_LAWS: u32 = 130;
/// Survival below this is treated as none, so that nothing underflows.
pub const FEWEST_SURVIVORS: f64 = 1e-200;

/// The sex of an insured life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sex {
    /// Valued on the male table.
    Male,
    /// Valued on the female table.
    Female,
}

impl Sex {
    pub(crate) const NAMES: [&str; 2] = ["male", "female"];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Life {
    pub sex: Sex,
    pub age: u8,
}

/// A table as its source gives it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    pub first_age: u32,
    /// By attained age, from `first_age`; the ultimate part of a select table.
    pub qx: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub select: Option<Select>,
    /// Whether they count claims that repeat, and so may be above 1.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub are_counts: bool,
}

/// Claims that repeat, in a year.
pub const MOST_CLAIMS: f64 = 1000.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Select {
    pub first_age: u32,
    /// A row for each issue age, by policy year. An empty row is an age that the table does not cover.
    pub rows: Vec<Vec<f64>>,
}

/// One sex's table, laid out so that any issue age reads its rates as one slice.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Rates", into = "Rates")]
pub struct Table {
    rates: Rates,
    by_issue_age: Arc<[Vec<f64>]>,
}

impl TryFrom<Rates> for Table {
    type Error = String;

    fn try_from(rates: Rates) -> Result<Self, String> {
        let (first, end) = (rates.first_age as usize, rates.first_age as usize + rates.qx.len());
        if rates.qx.is_empty() || end > OLDEST_AGE as usize + 1 {
            return Err(format!("a table needs at least one rate and must end by age {OLDEST_AGE}"));
        }
        let select_rates = rates.select.iter().flat_map(|select| select.rows.iter().flatten());
        let most = if rates.are_counts { MOST_CLAIMS } else { 1.0 };
        if let Some(rate) = rates.qx.iter().chain(select_rates).find(|rate| !(0.0..=most).contains(*rate)) {
            return Err(format!("the rate {rate} is outside 0 to {most}"));
        }
        let path = |age: usize| {
            let row = match &rates.select {
                None if age >= first => &[][..],
                None => return Ok(Vec::new()),
                Some(select) => match age.checked_sub(select.first_age as usize).and_then(|row| select.rows.get(row)) {
                    Some(row) if !row.is_empty() => &row[..row.len().min(end - age)],
                    _ => return Ok(Vec::new()),
                },
            };
            let joins_at = age + row.len();
            let ultimate = joins_at.checked_sub(first).ok_or_else(|| {
                format!("the select rates of issue age {age} end before the ultimate rates start, at age {first}")
            })?;
            let mut path = [row, &rates.qx[ultimate..]].concat();
            path[end - age - 1] = 1.0;
            Ok(path)
        };
        let by_issue_age = (0..end).map(path).collect::<Result<_, String>>()?;
        Ok(Self { rates, by_issue_age })
    }
}

impl From<Table> for Rates {
    fn from(table: Table) -> Self {
        table.rates
    }
}

impl Table {
    pub fn rates(&self) -> &Rates {
        &self.rates
    }

    /// The rates by policy year to the table's last age, where the rate is 1. Empty for an age off the table.
    pub fn path(&self, issue_age: u32) -> &[f64] {
        self.by_issue_age.get(issue_age as usize).map_or(&[], Vec::as_slice)
    }

    /// The rate of a policy year as the source gives it, even at the table's last age.
    fn rate_as_given(&self, issue_age: usize, year: usize) -> Option<f64> {
        let ultimate = || self.rates.qx.get((issue_age + year).checked_sub(self.rates.first_age as usize)?);
        let Some(select) = &self.rates.select else { return ultimate().copied() };
        let row = select.rows.get(issue_age.checked_sub(select.first_age as usize)?).filter(|row| !row.is_empty())?;
        row.get(year).or_else(ultimate).copied()
    }

    pub fn last_age(&self) -> u32 {
        self.by_issue_age.len() as u32 - 1
    }

    /// The youngest and oldest ages at which a policy can start.
    pub fn issue_ages(&self) -> (u32, u32) {
        let mut ages = (0..=self.last_age()).filter(|&age| !self.path(age).is_empty());
        let youngest = ages.next().unwrap_or(0);
        (youngest, ages.next_back().unwrap_or(youngest))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Law {
    DeMoivre {
        omega: u32,
    },
    /// Gompertz's law is this with `a` = 0.
    Makeham {
        a: f64,
        b: f64,
        c: f64,
    },
    Weibull {
        k: f64,
        n: f64,
    },
}

impl Law {
    /// The Society of Actuaries' Standard Ultimate Life Table.
    pub const SULT: Self = Self::Makeham { a: 0.00022, b: 2.7e-6, c: 1.124 };

    pub fn table(self) -> Result<Table, String> {
        let from_force = |force: f64| -(-force).exp_m1();
        let rate = |age: u32| {
            let x = f64::from(age);
            match self {
                Self::DeMoivre { omega } => 1.0 / (f64::from(omega) - x),
                Self::Makeham { a, b, c: 1.0 } => from_force(a + b),
                Self::Makeham { a, b, c } => from_force(a + b * c.powf(x) * (c - 1.0) / c.ln()),
                Self::Weibull { k, n } => from_force(k * ((x + 1.0).powf(n + 1.0) - x.powf(n + 1.0)) / (n + 1.0)),
            }
        };
        let ages = if let Self::DeMoivre { omega } = self { omega } else { LAST_AGE_OF_LAWS + 1 };
        Rates { first_age: 0, qx: (0..ages).map(rate).collect(), ..Rates::default() }.try_into()
    }
}

/// The multiplier of a life, in a policy year.
pub type ByLifeAndYear<'m> = &'m dyn Fn(usize, usize) -> f64;

/// The mortality of a basis.
#[derive(Clone, Debug)]
pub struct Mortality {
    pub multiplier: f64,
    /// The shared amount that gives a multiplier for each life and policy year. The one above is then 1.
    pub varying: Option<usize>,
    pub male: Table,
    pub female: Table,
}

impl Mortality {
    /// The same rate, which has been checked, at every age.
    pub fn level(rate: f64) -> Self {
        let rates = Rates { qx: vec![rate; OLDEST_AGE as usize + 1], are_counts: rate > 1.0, ..Rates::default() };
        let table = Table::try_from(rates).expect("the rate has been checked");
        Self { multiplier: 1.0, varying: None, male: table.clone(), female: table }
    }

    pub fn table(&self, sex: Sex) -> &Table {
        match sex {
            Sex::Male => &self.male,
            Sex::Female => &self.female,
        }
    }

    pub fn path(&self, life: Life) -> &[f64] {
        self.table(life.sex).path(life.age.into())
    }

    /// For a cause or an incidence, whose table need not end in 1.
    pub fn rate_as_given(&self, life: Life, year: usize) -> Option<f64> {
        Some(self.table(life.sex).rate_as_given(life.age.into(), year)? * self.multiplier)
    }

    /// The years until the first of some lives has passed its table's last age.
    pub fn years(&self, lives: &[Option<Life>; 3]) -> usize {
        lives.iter().flatten().map(|&life| self.path(life).len()).min().unwrap_or(0)
    }

    /// Fills `survival` with the chance that all the lives survive each of `years`, stopping after the first
    /// that none can. It is left empty if a table has ended before them. `multiplier` takes a life and a year.
    pub fn joint_survival(
        &self,
        lives: &[Option<Life>; 3],
        (shock, rating): (f64, f64),
        multiplier: impl Fn(usize, usize) -> f64 + Copy,
        years: Range<usize>,
        survival: &mut Vec<f64>,
    ) {
        let end = self.years(lives);
        let mut lives = lives.iter().enumerate().filter_map(|(number, &life)| {
            let rates = self.path(life?).get(years.start..end.min(years.end)).unwrap_or(&[]);
            let alive = move |(year, q): (usize, &f64)| {
                (1.0 - q * (multiplier(number, years.start + year) * shock) * rating).max(0.0)
            };
            Some(rates.iter().enumerate().map(alive))
        });
        survival.clear();
        if let Some(first) = lives.next() {
            survival.extend(first);
        }
        lives.for_each(|life| survival.iter_mut().zip(life).for_each(|(all, alive)| *all *= alive));
        if let Some(last) = survival.last_mut().filter(|_| end <= years.end) {
            *last = 0.0;
        }
        let mut survivors = 1.0;
        let leaves_nobody = |alive: &f64| {
            survivors *= alive;
            survivors < FEWEST_SURVIVORS
        };
        if let Some(end) = survival.iter().position(leaves_nobody) {
            survival[end] = 0.0;
            survival.truncate(end + 1);
        }
    }
}
