//! Whether a column's first cells could be a field's values. A header alone is no ground for advice.

use std::collections::BTreeSet;

use super::field::{Field, Kind};
use crate::basis::mortality::OLDEST_AGE;
use crate::input::cell::{Cell, Value};
use crate::input::convention::{read_date, read_number};
use crate::input::number::{Reading, Size};
use crate::input::words::{self, SexWord};

pub(super) fn number(cell: Cell) -> Option<f64> {
    read_number(cell, Size::Any).possible().map(|[one, other]| one.min(other))
}

/// `cells` are filled. Numbers may be in any unit that advice can convert.
pub(super) fn fits(field: Field, cells: &[Value]) -> bool {
    let mostly = |test: &dyn Fn(Cell) -> bool| 2 * cells.iter().filter(|cell| test(cell.cell())).count() > cells.len();
    let within = |most: f64| mostly(&|cell| number(cell).is_some_and(|number| (0.0..=most).contains(&number)));
    let are_distinct = || cells.iter().map(|cell| cell.cell().label()).collect::<BTreeSet<_>>().len() == cells.len();
    let are_dates = || mostly(&|cell| read_date(cell, &Default::default()) != Reading::Unreadable);
    let has_fraction = |cell: Cell| number(cell).is_some_and(|number| number.fract() != 0.0);
    let is_code = |cell: Cell| words::is_code(&cell.label()) || number(cell) >= Some(1e5);
    match (field, field.kind()) {
        _ if cells.is_empty() => false,
        (Field::PolicyId, _) => {
            are_distinct() && !mostly(&has_fraction) && !mostly(&|cell| matches!(cell, Cell::Date(_)))
        }
        (Field::Sex(_), _) => mostly(&|cell| SexWord::parse(&cell.label()).is_some()),
        (Field::PremiumFrequency, _) => cells.iter().all(|cell| words::frequency(&cell.cell().label()).is_some()),
        (Field::Currency, _) => !within(f64::MAX),
        (Field::Count, _) => within(f64::MAX) && !(are_distinct() && mostly(&is_code)),
        (Field::IssueAge(_) | Field::TermToAge | Field::PremiumToAge, _) => within(f64::from(OLDEST_AGE + 1)),
        (Field::CededShare | Field::LoanRate, _) => within(100.0),
        (Field::MortalityFactor, _) => within(2000.0),
        (_, Kind::Integer) => within(9999.0),
        (_, Kind::Double) => within(f64::MAX),
        (_, Kind::Date) => are_dates(),
        (_, Kind::Text) => true,
    }
}
