//! A block's `gpv` in each scenario: at best estimate, and with margins.

use super::priced_block::PricedBlock;
use crate::actuarial::back::MOST_DISCOUNTS;
use crate::actuarial::block::Block;
use crate::actuarial::figures::{Figures, put};
use crate::actuarial::floor::{ByPart, Side};
use crate::actuarial::gpv::Projector;
use crate::actuarial::projection::Projection;
use crate::actuarial::unvalued::Faults;
use crate::basis::shock::Shock;
use crate::number::Number;

/// One scenario's, for one policy.
#[derive(Clone, Default)]
pub struct Gpv<N> {
    best_estimate: N,
    pub with_margins: N,
    pub parts: ByPart<N>,
    /// The value of all the treaties. In the first scenario: also each one's place, what it pays, and its premium.
    reinsured: N,
    treaties: Vec<(usize, [N; 2])>,
    pub faults: Faults,
}

/// None without `gpv`. The first scenario's projection with margins is handed to `look_ahead`, if that is given, with
/// all that `gpv` has found against each lane.
pub fn by_scenario<N: Number>(
    priced: &PricedBlock<N>,
    shocks: &[Shock],
    mut look_ahead: Option<impl FnOnce(Option<&Projection<N>>, &Faults)>,
) -> Vec<Gpv<N>> {
    let PricedBlock { block, now, .. } = priced;
    let Some(projector) = Projector::new(block, priced.basis(), now, now) else {
        look_ahead.into_iter().for_each(|look_ahead| look_ahead(None, &Faults::default()));
        return Vec::new();
    };
    let assumptions = projector.assumptions;
    let next_month = now.iter().map(|now| now.months as usize + 1).max().unwrap_or(0);
    let (mut all, mut left) = (vec![Gpv::default(); shocks.len()], Vec::from_iter(0..shocks.len()));
    while let Some(&first) = left.first() {
        let goes_with_it = |scenario: &mut usize| projector.can_go_together(shocks[first], shocks[*scenario]);
        let together: Vec<usize> = left.extract_if(.., goes_with_it).take(MOST_DISCOUNTS).collect();
        let differs = assumptions.has_margins(shocks[first]);
        for has_margins in [false, true].into_iter().filter(|&has_margins| has_margins || differs) {
            let look_ahead = look_ahead.take_if(|_| has_margins);
            let asked = |&scenario: &usize| {
                let shock = if has_margins { assumptions.with_margins(shocks[scenario]) } else { shocks[scenario] };
                (shock, if scenario == 0 && look_ahead.is_some() { usize::MAX } else { next_month })
            };
            let projection = projector.project_together(&together.iter().map(asked).collect::<Vec<_>>());
            let reserves = |own: &Projection<N>| -> Vec<N> {
                let in_own_state = |by_state: &[N]| N::each(|lane| by_state[block.state(lane)].lane(lane));
                own.reserves_by_shock(now).chunks(own.sheet.states.len()).map(in_own_state).collect()
            };
            for (&scenario, reserve) in together.iter().zip(reserves(&projection)) {
                let gpv: &mut Gpv<N> = &mut all[scenario];
                gpv.with_margins = reserve;
                gpv.best_estimate = if has_margins && differs { gpv.best_estimate } else { reserve };
                gpv.faults.merge(&projection.faults);
            }
            if !has_margins {
                continue;
            }
            together
                .iter()
                .zip(priced.parts(&projection)(now))
                .for_each(|(&scenario, parts)| all[scenario].parts = parts);
            let (treaties, mut reinsured) = (projection.treaties(), vec![N::ZERO; together.len()]);
            if first > 0 && !treaties.is_empty() {
                reinsured = reserves(&projection.of_treaties());
            }
            for treaty in treaties.into_iter().filter(|_| first == 0) {
                let [pays, premium] = projection.of_treaty(treaty).map(|own| reserves(&own));
                all[0].treaties.push((treaty, [pays[0], N::ZERO - premium[0]]));
                reinsured.iter_mut().zip(pays).zip(premium).for_each(|((all, pays), premium)| *all += pays + premium);
            }
            together.iter().zip(reinsured).for_each(|(&scenario, value)| all[scenario].reinsured = value);
            look_ahead.into_iter().for_each(|look_ahead| look_ahead(Some(&projection), &all[0].faults));
        }
    }
    all
}

impl<N: Number> Gpv<N> {
    /// Returns the row of the first lane.
    pub fn append(&self, block: &Block<N>, lanes: &[usize], figures: &mut Figures) -> usize {
        let (first, count) = (figures.best_estimate.len(), |lane: usize| block.policies[lane].count);
        figures.best_estimate.extend(lanes.iter().map(|&lane| count(lane) * self.best_estimate.lane(lane)));
        if let Some(slot) = block.model.gpv_slot() {
            figures.reserves[slot].extend(lanes.iter().map(|&lane| count(lane) * self.with_margins.lane(lane)));
        }
        for (row, &lane) in (first..).zip(lanes) {
            figures.put_parts(Side::Gpv, row, &self.parts.lane(lane).times(count(lane)));
            put(&mut figures.reinsured, row, count(lane) * self.reinsured.lane(lane));
            for &(treaty, values) in &self.treaties {
                figures.treaties.resize(figures.treaties.len().max(treaty + 1), Default::default());
                let columns = figures.treaties[treaty].iter_mut().zip(values);
                columns.for_each(|(column, value)| put(column, row, count(lane) * value.lane(lane)));
            }
        }
        first
    }
}
