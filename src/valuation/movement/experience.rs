//! What happened to the opening run's policies, beside what was expected of them.

use arrow_array::RecordBatch;
use chrono::NaiveDate;

use crate::actuarial::exposure::Exposed;
use crate::basis::calendar::{Clock, Position};
use crate::input::exits::{Exit, Reason};
use crate::input::portfolio::field::Kind;
use crate::pipeline::reports::{GroupColumn, GroupKey, later_name};
use crate::product::policy::Policy;
use crate::valuation::table_builder::TableBuilder;
use crate::valuation::totals::groups::Groups;

const DECREMENTS: [&str; 2] = ["death", "lapse"];
const COLUMNS: [&str; 6] = ["exposure", "expected", "actual", "expected_sum_assured", "actual_sum_assured", "paid"];
/// Each decrement's columns.
pub const WIDTH: usize = DECREMENTS.len() * COLUMNS.len();

/// A leg's figures in one policy year.
pub struct Lived {
    pub leg: usize,
    pub policy_year: i32,
    pub figures: [[f64; COLUMNS.len()]; DECREMENTS.len()],
}

impl Lived {
    pub fn expected(leg: usize, policy: &Policy, year: &Exposed) -> Self {
        let figures =
            [year.deaths, year.lapses].map(|exits| [year.years, exits, 0.0, exits * policy.sum_assured, 0.0, 0.0]);
        Self { leg, policy_year: year.policy_year, figures }
    }

    /// An exit goes in the policy year of its date, or else in the `last` one exposed. A maturity is none.
    pub fn actual(
        leg: usize,
        policy: &Policy,
        exit: Exit,
        last: &Exposed,
        [opening, closing]: [&Clock; 2],
    ) -> Option<Self> {
        let year_of = |date: NaiveDate| {
            let Position { months, fraction } = Position::between(policy.issue.date(Some(opening))?, date);
            // A lapse on an anniversary is expected as the year before it ends.
            let months = months - i32::from(exit.reason != Reason::Death && fraction == 0.0 && months > 0);
            (months >= 0 && date <= closing.date).then_some(months / 12 + 1)
        };
        let mut lived = Self {
            leg,
            policy_year: exit.date.and_then(year_of).unwrap_or(last.policy_year),
            figures: Default::default(),
        };
        let decrement = match exit.reason {
            Reason::Death => 0,
            Reason::Lapse | Reason::Unknown => 1,
            Reason::Maturity => return None,
        };
        lived.figures[decrement] = [0.0, 0.0, policy.count, 0.0, policy.total_sum_assured(), exit.paid.unwrap_or(0.0)];
        Some(lived)
    }
}

/// The movement's groups, and the policy year.
pub fn group_columns(groups: &[GroupColumn]) -> Vec<GroupColumn> {
    let renamed = groups.iter().map(|own| GroupColumn { name: later_name(&own.name), ..own.clone() });
    renamed
        .chain([GroupColumn { name: "policy_year".into(), key: GroupKey::Extra(groups.len()), kind: Kind::Integer }])
        .collect()
}

/// `figures` has [`WIDTH`] totals for each cell.
pub fn table(mut table: impl FnMut(usize) -> TableBuilder, groups: &Groups, figures: &[f64]) -> RecordBatch {
    let rows = 0..groups.members.len() * DECREMENTS.len();
    let mut table = table(rows.len());
    groups.add_columns(&mut table, &rows.clone().map(|row| (row / DECREMENTS.len()) as u32).collect::<Vec<_>>());
    table.coded("decrement", rows.clone().map(|row| (row % DECREMENTS.len()) as i32).collect(), &DECREMENTS);
    for (column, name) in COLUMNS.iter().enumerate() {
        let total = |row: usize| {
            let place = row % DECREMENTS.len() * COLUMNS.len() + column;
            groups.members[row / DECREMENTS.len()].iter().fold(0.0, |total, cell| total + figures[cell * WIDTH + place])
        };
        table.doubles(name, rows.clone().map(total).collect());
    }
    table.finish()
}
