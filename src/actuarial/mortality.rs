//! Yearly death rates: tables, laws, and the rates that a policy's lives meet.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::policy::{Life, Policy, Sex};

/// No table may run past this age.
pub const OLDEST_AGE: u32 = 150;
const LAST_AGE_OF_LAWS: u32 = 130;

/// A table as its source gives it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    pub first_age: u32,
    /// By attained age, from `first_age`; the ultimate part of a select table.
    pub qx: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub select: Option<Select>,
}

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
        if let Some(rate) = rates.qx.iter().chain(select_rates).find(|rate| !(0.0..=1.0).contains(*rate)) {
            return Err(format!("the rate {rate} is outside 0 to 1"));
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
    #[inline]
    pub fn path(&self, issue_age: u32) -> &[f64] {
        self.by_issue_age.get(issue_age as usize).map_or(&[], Vec::as_slice)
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
        Rates { first_age: 0, qx: (0..ages).map(rate).collect(), select: None }.try_into()
    }
}

/// The mortality of a basis.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mortality {
    pub multiplier: f64,
    pub male: Table,
    pub female: Table,
}

impl Mortality {
    #[inline]
    pub fn table(&self, sex: Sex) -> &Table {
        match sex {
            Sex::Male => &self.male,
            Sex::Female => &self.female,
        }
    }

    #[inline]
    pub fn path(&self, life: Life) -> &[f64] {
        self.table(life.sex).path(life.age.into())
    }

    /// The years until the first of the policy's lives has passed its table's last age.
    pub fn years(&self, policy: &Policy) -> usize {
        policy.lives().map(|life| self.path(life).len()).min().unwrap_or(0)
    }

    /// Fills `survival` with the chance that all the policy's lives survive each of `years`, stopping after the first
    /// that none can. It is left empty if a table has ended before them.
    pub fn joint_survival(&self, policy: &Policy, shock: f64, years: Range<usize>, survival: &mut Vec<f64>) {
        let (end, multiplier) = (self.years(policy), self.multiplier * shock);
        let mut lives = policy.lives().map(|life| {
            let rates = self.path(life).get(years.start..end.min(years.end)).unwrap_or(&[]);
            rates.iter().map(|q| (1.0 - q * multiplier * policy.mortality_factor).max(0.0))
        });
        survival.clear();
        if let Some(first) = lives.next() {
            survival.extend(first);
        }
        lives.for_each(|life| survival.iter_mut().zip(life).for_each(|(all, alive)| *all *= alive));
        if let Some(last) = survival.last_mut().filter(|_| end <= years.end) {
            *last = 0.0;
        }
        if let Some(end) = survival.iter().position(|&alive| alive == 0.0) {
            survival.truncate(end + 1);
        }
    }
}
