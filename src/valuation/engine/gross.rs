//! A block's `gpv` in each scenario: at best estimate, and with margins.

use super::priced_block::PricedBlock;
use crate::actuarial::figures::Figures;
use crate::actuarial::gpv::Projector;
use crate::actuarial::model::Model;
use crate::actuarial::projection::Projection;
use crate::actuarial::unvalued::Faults;
use crate::basis::shock::Shock;
use crate::number::Number;

/// So many scenarios may be walked together.
const MOST_TOGETHER: usize = 4;

/// One scenario's, for all the policies of each lane's row.
#[derive(Clone, Default)]
pub struct Gpv<N> {
    best_estimate: N,
    with_margins: N,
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
        let together: Vec<usize> = left.extract_if(.., goes_with_it).take(MOST_TOGETHER).collect();
        for has_margins in [false, true].into_iter().filter(|&has_margins| has_margins || assumptions.has_margins()) {
            let look_ahead = look_ahead.take_if(|_| has_margins);
            let asked = |&scenario: &usize| {
                let shock = if has_margins { assumptions.with_margins(shocks[scenario]) } else { shocks[scenario] };
                (shock, if scenario == 0 && look_ahead.is_some() { usize::MAX } else { next_month })
            };
            let projection = projector.project_together(&together.iter().map(asked).collect::<Vec<_>>());
            let mut reader = projection.reader(together.len());
            let reserves = reader.reserves(now, 0).chunks(projection.sheet.states.len());
            for (&scenario, by_state) in together.iter().zip(reserves) {
                let gpv: &mut Gpv<N> = &mut all[scenario];
                gpv.with_margins = N::each(|lane| block.policies[lane].count * by_state[block.state(lane)].lane(lane));
                if !(has_margins && assumptions.has_margins()) {
                    gpv.best_estimate = gpv.with_margins;
                }
                gpv.faults.merge(&projection.faults);
            }
            look_ahead.into_iter().for_each(|look_ahead| look_ahead(Some(&projection), &all[0].faults));
        }
    }
    all
}

impl<N: Number> Gpv<N> {
    pub fn append(&self, model: &Model, lanes: &[usize], figures: &mut Figures) {
        figures.best_estimate.extend(lanes.iter().map(|&lane| self.best_estimate.lane(lane)));
        if let Some(slot) = model.gpv_slot() {
            figures.reserves[slot].extend(lanes.iter().map(|&lane| self.with_margins.lane(lane)));
        }
    }
}
