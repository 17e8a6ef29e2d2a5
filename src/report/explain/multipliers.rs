//! Each life's multiplier of each table of rates, by policy year, and the workbook's sheet of them.

use indexmap::{IndexMap, IndexSet};

use super::book::{Entry, RATE, Tab};
use crate::actuarial::block::Block;
use crate::actuarial::risks::Risks;
use crate::actuarial::unvalued::Faults;
use crate::basis::mortality::{Mortality, YEARS};
use crate::product::promises::Decrement;

/// One life's rates of a cause, an incidence or a frequency, or with no name of death.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rated<'a> {
    pub name: Option<&'a str>,
    pub life: usize,
}

impl<'a> Rated<'a> {
    /// All that a policy meets, deaths first.
    pub fn all(risks: &Risks<'a>) -> IndexSet<Self> {
        let deaths = (0..3).filter(|&life| risks.policy.lives[life].is_some()).map(|life| Self { name: None, life });
        let events = risks.product().formulas().states.iter().flat_map(|state| &state.events);
        let causes = events.flat_map(|event| &event.causes).map(|cause| Self { name: Some(&cause.name), life: 0 });
        let of_event = |event: &'a Decrement| Some(Self { name: Some(event.table()?), life: event.life() });
        deaths.chain(causes).chain(risks.decrements().into_iter().filter_map(of_event)).collect()
    }

    pub fn table(self, risks: &Risks<'a>) -> Option<&'a Mortality> {
        self.name.map_or(Some(risks.mortality()), |name| risks.event_table(name))
    }

    pub fn label(self, risks: &Risks) -> String {
        let name = self.name.unwrap_or("mortality");
        if risks.policy.lives().count() > 1 { format!("{name}, life {}", self.life + 1) } else { name.into() }
    }

    pub fn multipliers(self, block: &Block<f64>, risks: &Risks<'a>) -> Vec<f64> {
        let table = self.table(risks);
        let Some(amount) = table.and_then(|table| table.varying) else {
            return vec![table.map_or(1.0, |table| table.multiplier); YEARS];
        };
        // The policy has been valued, so any year with a fault is one that it does not need.
        let varying = block.multiplier(amount, self.life, [0.0, (12 * YEARS) as f64], &mut Faults::default());
        (0..YEARS).map(|year| varying.at(12 * year)).collect()
    }

    /// By policy year, before any multiplier. It is 0 where the table has none.
    pub fn rates_as_given(self, risks: &Risks<'a>) -> Vec<f64> {
        let table = self.table(risks).map(|table| Mortality { multiplier: 1.0, ..table.clone() });
        let rate = |year: usize| table.as_ref()?.rate_as_given(risks.policy.lives[self.life]?, year);
        (0..YEARS).map(|year| rate(year).unwrap_or(0.0)).collect()
    }

    /// `gpv` shares the basis's table, and so its multiplier, unless it has one of its own.
    fn owner(self, risks: &Risks<'a>) -> &'static str {
        let of_basis = self.table(&Risks::of_basis(risks.model, risks.policy));
        if self.table(risks).map(std::ptr::from_ref) == of_basis.map(std::ptr::from_ref) { "basis" } else { "gpv" }
    }

    /// Of its column on the [`sheet`].
    pub fn key(self, risks: &Risks<'a>) -> String {
        format!("times_{}{}", self.owner(risks), Self::all(risks).get_index_of(&self).unwrap_or_default())
    }
}

/// Those of the deaths, by life.
pub fn of_deaths(block: &Block<f64>, risks: &Risks) -> [Vec<f64>; 3] {
    [0, 1, 2].map(|life| Rated { name: None, life }.multipliers(block, risks))
}

/// The policy years from issue by which a death has surely happened.
pub fn years_until(death: &Decrement, block: &Block<f64>, risks: &Risks) -> usize {
    let (lives, mut survival) = (of_deaths(block, risks), Vec::new());
    risks.fill_survival(death, YEARS, Some(&|life, year| lives[life][year]), &mut survival);
    risks.first_month / 12 + survival.len()
}

/// `risks` are those of the basis and of `gpv`, where each is used.
pub fn sheet(block: &Block<f64>, risks: &[Risks], years: usize) -> Tab {
    let note = "What each table's rate is multiplied by, before the policy's rating and any margin. gpv uses the basis's column unless it has its own.";
    let mut sheet = Tab::table("Multipliers", note, years.min(YEARS));
    sheet.numbered("times_year", "policy year", 1);
    let of_one = |risks| Rated::all(risks).into_iter().map(move |rated| (rated.key(risks), (rated, risks)));
    for (key, (rated, risks)) in risks.iter().flat_map(of_one).collect::<IndexMap<_, _>>() {
        let header = format!("{}: {}", rated.owner(risks), rated.label(risks));
        let multipliers = rated.multipliers(block, risks);
        sheet.column(&key, &header, RATE, |year| Entry::Input(multipliers[year]));
    }
    sheet
}
