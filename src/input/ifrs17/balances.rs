//! The balances that each group starts from, at the transition.

use indexmap::IndexMap;

use super::place::{CellPlace, GROUP};
use crate::error::Result;
use crate::ifrs17::balances::Balances;
use crate::ifrs17::group::{Group, GroupModel};
use crate::input::list::{Key, List, ListFile, any_of};

pub const KEYS: [Key; 7] = [
    Key("csm", "contractualservicemargin"),
    Key("loss_component", "komponenkerugian"),
    Key("acquisition", "akuisisi"),
    Key("incurred_claims", ""),
    Key("premiums_due", ""),
    Key("locked_in_rate", ""),
    GROUP,
];
const FIGURES: usize = KEYS.len() - 1;

pub struct Given {
    pub name: CellPlace,
    /// Those of the [`KEYS`] that are filled.
    figures: [Option<(f64, CellPlace)>; FIGURES],
}

pub fn read(file: &ListFile) -> Result<(IndexMap<String, Given>, List)> {
    let mut list = List::open(file, "a table of balances", &|header| any_of(&KEYS, header))?;
    list.held.drop_totals();
    list.held.tidy_rows()?;
    let group_column = list.required(GROUP)?;
    let columns = KEYS[..FIGURES].iter().map(|&key| list.optional(key)).collect::<Result<Vec<_>>>()?;
    let figures = columns.iter().map(|&column| list.numbers(column)).collect::<Result<Vec<_>>>()?;
    let mut all = IndexMap::new();
    for (row, name) in list.texts(Some(group_column))?.into_iter().enumerate() {
        if name.is_empty() {
            return Err(list.lacks(row, group_column));
        }
        let figure = |key: usize| Some((figures[key][row]?, CellPlace::of(&list, row, columns[key]?)));
        let given = Given { name: CellPlace::of(&list, row, group_column), figures: std::array::from_fn(figure) };
        if let Some((_, place)) = given.figures[FIGURES - 1].as_ref().filter(|(rate, _)| rate.abs() >= 1.0) {
            return Err(place.error("is not a yearly rate as a fraction. For 6.5%, write 0.065"));
        }
        if all.insert(name, given).is_some() {
            return Err(list.held.cell_error(row, group_column, "already has a row above. Keep one"));
        }
    }
    list.note_doubts("a balance", columns[0]);
    Ok((all, list))
}

impl Given {
    /// As the measurement has them, and any locked-in rate.
    pub fn balances(&self, group: &Group) -> Result<(Balances, Option<f64>)> {
        let filled = |key: usize| self.figures[key].as_ref().filter(|(figure, _)| *figure != 0.0);
        let refuse = |keys: &[usize], is_wrong: fn(f64) -> bool, problem: &str| {
            let wrong = keys.iter().filter_map(|&key| filled(key)).find(|(figure, _)| is_wrong(*figure));
            wrong.map_or(Ok(()), |(_, place)| Err(place.error(problem)))
        };
        match group.model {
            GroupModel::PremiumAllocation => refuse(
                &[0, 1, 2, 5],
                |_| true,
                "does not apply to short-term cover, which takes only `incurred_claims` and `premiums_due`. Empty the cell",
            )?,
            GroupModel::Reinsurance => refuse(
                &[1],
                |figure| figure > 0.0,
                "is above 0, but a treaty's loss-recovery component is an asset. Give it with a minus sign",
            )?,
            _ => {
                let problem = "is below 0. Give a margin under `csm`, or a loss under `loss_component`, without a sign";
                refuse(&[0, 1], |figure| figure < 0.0, problem)?;
                let problem = "is in the same row as a `csm`, but a group has a margin or a loss, never both. Keep one";
                refuse(if filled(0).is_some() { &[1] } else { &[] }, |_| true, problem)?
            }
        }
        let [csm, loss_component, acquisition, incurred_claims, premiums_due] =
            std::array::from_fn(|key| filled(key).map_or(0.0, |(figure, _)| group.sign() * figure));
        let balances =
            Balances { csm, loss_component, acquisition, incurred_claims, premiums_due, ..Balances::default() };
        Ok((balances, self.figures[FIGURES - 1].as_ref().map(|own| own.0)))
    }
}
