//! The fast engines against the plain one, through all that an engine is asked.

mod designs;
mod plans;

use std::collections::BTreeMap;

use super::designs::engine::Designs;
use super::plans::engine::Plans;
use super::plans::pricer::Scenario;
use crate::actuarial::cashflow::CashFlows;
use crate::actuarial::engine::{Engine, Figures, Rolled, RunOff, Standing};
use crate::actuarial::model::Model;
use crate::actuarial::plain::Plain;
use crate::basis::calendar::Position;
use crate::basis::shock::Shock;
use crate::product::policy::Policy;

/// Every figure that an engine gives for some policies, by name, and what else it says about them.
fn everything(
    engine: &mut dyn Engine,
    model: &Model,
    policies: &[Policy],
    sensitivities: usize,
    now: Position,
    later: Position,
) -> (BTreeMap<String, f64>, String) {
    let mut named = BTreeMap::new();
    let mut note = |name: String, figures: &[f64]| {
        figures
            .iter()
            .enumerate()
            .for_each(|(index, figure)| *named.entry(format!("{name} {index}")).or_insert(0.0) += figure);
    };
    let awaits_forecast = now.months % 2 == 0;
    let mut figures = Figures { awaits_forecast, ..Figures::with_sensitivities(model, 0, sensitivities) };
    let refused = engine.value(policies, &vec![now; policies.len()], &mut figures);
    let mut said = format!("{refused:?}");
    for (row, policy) in policies.iter().enumerate().filter(|(row, _)| refused.iter().all(|(other, _)| other != row)) {
        let mut terminal = vec![Vec::new(); model.net_methods().count()];
        said += &engine.terminal_reserves(policy, &mut terminal).to_string();
        note(format!("{row} terminal"), &terminal.concat());

        let (mut run_off, mut flows) =
            (RunOff { reserves: vec![Vec::new(); model.methods.len()], ..RunOff::default() }, CashFlows::default());
        flows.start(now.months as usize);
        let place = row - refused.iter().filter(|(other, _)| *other < row).count();
        engine.forecast_row(policy, now, Some(&mut run_off), Some(&mut flows), place, &mut figures);
        note(
            format!("{row} run-off"),
            &[run_off.policies, run_off.policies_under_gpv, run_off.reserves.concat()].concat(),
        );
        flows.columns.iter().enumerate().for_each(|(kind, column)| note(format!("{row} flow {kind}"), column));
        said += &format!("{}", flows.are_claims_spread);

        let (mut standings, mut rolls) = (Vec::new(), Vec::new());
        said += &format!("{:?}", engine.rolls(policy, &model.methods, now, later, &mut rolls));
        let parts = |standing: &Standing| [standing.exact, standing.stated, standing.surrender_value];
        for (Rolled { opening, roll, reserve }, method) in rolls.iter().zip(&model.methods) {
            let steps = [
                roll.premiums,
                roll.expenses,
                roll.interest,
                roll.cost_of_cover,
                roll.survival_benefits,
                roll.surrenders,
                *reserve,
            ];
            note(format!("{row} roll {method:?}"), &steps);
            note(format!("{row} opening {method:?}"), &parts(opening));
        }
        if engine.standings(policy, &model.methods, later, now, &mut standings).is_some() {
            note(format!("{row} standing"), &standings.iter().flat_map(parts).collect::<Vec<_>>());
        }
    }
    for (scenario, figures) in
        [&figures].into_iter().chain(figures.shocked.iter().map(|shocked| &shocked.figures)).enumerate()
    {
        let columns = [&figures.net_premium, &figures.gross_premium, &figures.best_estimate, &figures.surrender_values];
        columns
            .into_iter()
            .chain(&figures.reserves)
            .enumerate()
            .for_each(|(index, column)| note(format!("scenario {scenario}, column {index}"), column));
    }
    figures.shocked.iter().for_each(|shocked| said += &format!("{:?} {:?}", shocked.past, shocked.refused));
    (named, said)
}

fn scenarios<'a>(model: &'a Model, sensitivities: &[Shock]) -> Vec<Scenario<'a>> {
    [Shock::default()].iter().chain(sensitivities).map(|&shock| Scenario::new(model, shock)).collect()
}

/// The policies are all of plans, or all of products that are written as formulas.
#[track_caller]
fn assert_engines_agree(model: &Model, policies: &[Policy], sensitivities: &[Shock], now: Position, later: Position) {
    let (scenarios, mut plain) = (scenarios(model, sensitivities), Plain { model, sensitivities });
    let is_design = model.product(&policies[0]).design.is_some();
    let fast: &mut dyn Engine =
        if is_design { &mut Designs::new(&scenarios, plain) } else { &mut Plans::new(&scenarios) };
    let [fast, plain] =
        [fast, &mut plain].map(|engine| everything(engine, model, policies, sensitivities.len(), now, later));
    assert_eq!(fast.1, plain.1);
    for name in fast.0.keys().chain(plain.0.keys()) {
        let [fast, plain] = [&fast.0, &plain.0].map(|figures| figures.get(name).copied().unwrap_or(0.0));
        assert!((fast - plain).abs() <= 1e-9 * policies[0].total_sum_assured(), "{name}: fast {fast}, plain {plain}");
    }
}
