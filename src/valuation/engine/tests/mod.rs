//! Lanes and frames against each policy valued alone on its sheet, through all that an engine is asked.

mod formulas;
mod plans;

use std::collections::BTreeMap;

use super::periods::Asked;
use super::{Engine, Scenarios};
use crate::actuarial::floor::Side;
use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::product::policy::Policy;
use crate::valuation::totals::running::CellSums;
use crate::valuation::totals::series::{Series, SeriesRow, WantedSeries};

/// Every figure that an engine gives for some policies, by name, and what else it says about them. Each policy stands
/// at the first of its positions, and is rolled to the second.
fn everything(
    scenarios: &Scenarios,
    policies: &[Policy],
    periods: &[[Position; 2]],
) -> (BTreeMap<String, f64>, String) {
    let (model, mut engine, mut named) = (scenarios.model, Engine::new(scenarios), BTreeMap::new());
    let mut note = |name: String, figures: &[f64]| {
        named.extend(figures.iter().enumerate().map(|(index, &figure)| (format!("{name} {index}"), figure)));
    };
    let row = |row: u32| SeriesRow { row, cell: row, currency: 0, began_last_month: row % 2 == 1 };
    let (rows, wanted) = (0..policies.len() as u32, WantedSeries { run_off: true, cash_flows: true, timeline: true });
    let mut series = Series::new(wanted, model, rows.clone().map(row).collect(), policies.len(), None);
    let (mut figures, now) = (engine.figures(0, true), periods.iter().map(|period| period[0]).collect::<Vec<_>>());
    let refused = engine.value(policies, &now, &mut figures, Some(&mut series), None);
    let (mut sums, rows) = (CellSums::default(), Vec::from_iter(rows));
    series.finish(&rows, &rows, &mut sums).unwrap();
    for (index, sums) in sums.run_off.iter().chain(&sums.cash_flows).chain(sums.timelines.values()).enumerate() {
        note(format!("series {index}"), &sums.iter().map(|sum| sum.value()).collect::<Vec<_>>());
    }
    let terminal = figures.terminal.take().unwrap();
    note("terminal".into(), &terminal.columns.concat());
    let mut said = format!("{refused:?} {:?}", terminal.years);
    for scenario in 0..=figures.shocked.len() {
        let is_void = scenario > 0 && !figures.shocked[scenario - 1].refused.is_empty();
        let figures = figures.of_scenario(scenario);
        let columns = [&figures.net_premium, &figures.gross_premium, &figures.best_estimate, &figures.reinsured];
        let parts = (0..figures.rows()).flat_map(|row| [Side::Net, Side::Gpv].map(|side| figures.parts(side, row).0));
        note(format!("scenario {scenario}, parts"), &parts.flatten().filter(|_| !is_void).collect::<Vec<_>>());
        for (index, column) in columns.into_iter().chain(&figures.reserves).enumerate().filter(|_| !is_void) {
            note(format!("scenario {scenario}, column {index}"), column);
        }
    }
    figures.shocked.iter().for_each(|shocked| said += &format!("{:?} {:?}", shocked.past, shocked.refused));

    let (mut rolls, mut later) = (Asked::default(), Asked::default());
    for (policy, &[from, to]) in policies.iter().zip(periods) {
        rolls.rolls(policy.clone(), from, to);
        later.reserves(policy.clone(), to, from);
    }
    for (asked, answers) in [rolls, later].map(|asked| engine.follow(&asked, &model.methods)).iter().enumerate() {
        for place in 0..policies.len() {
            said += &format!("{:?}", answers.of(place).map(|(_, has_ended)| has_ended));
            for (rolled, method) in answers.of(place).iter().flat_map(|(rolls, _)| rolls.iter().zip(&model.methods)) {
                let (roll, opening) = (rolled.roll, rolled.opening);
                let mut parts = vec![roll.interest, roll.events, roll.closing_moves, rolled.reserve];
                parts.extend([opening.exact, opening.stated, roll.beside_events]);
                parts.extend(opening.parts.0);
                parts.extend(roll.paid.iter().map(|(_, amount)| amount));
                note(format!("{place} movement {asked} {method:?}"), &parts);
            }
        }
    }
    (named, said)
}

/// They may differ by this `share` of the sum assured.
#[track_caller]
fn assert_routes_agree(
    model: &Model,
    policies: &[Policy],
    sensitivities: &[Shock],
    periods: &[[Position; 2]],
    share: f64,
) {
    let [together, alone] = [false, true]
        .map(|is_plain| everything(&Scenarios::new(model, sensitivities.to_vec(), is_plain), policies, periods));
    assert_eq!(together.1, alone.1);
    for name in together.0.keys().chain(alone.0.keys()) {
        let [together, alone] = [&together.0, &alone.0].map(|figures| figures.get(name).copied().unwrap_or(0.0));
        assert!(
            (together - alone).abs() <= share * policies[0].total_sum_assured(),
            "{name}: {together} and alone {alone}"
        );
    }
}
