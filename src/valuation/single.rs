//! Values one policy that a program hands over, with the checks that a portfolio's row meets.

use super::draft::{Draft, Refusal};
use super::rows::Rows;
use super::values::{Valuer, Values};
use crate::actuarial::model::Shock;
use crate::actuarial::pricer::Scenario;
use crate::error::{Error, Result, quoted};
use crate::input::column::{Row, Value};
use crate::input::portfolio::field::Field;
use crate::input::portfolio::{Extract, Needs, Shaping};
use crate::input::table::{Piece, Table};
use crate::pipeline::Settings;

/// The policy's figures, and its terminal reserves under each net premium method.
pub fn value(settings: &Settings, row: Vec<(Field, Value)>) -> Result<(Values, Vec<Vec<f64>>)> {
    let (model, clock, shaping) = (&settings.model, settings.clock.as_ref(), Shaping::default());
    let (headers, values) = row.into_iter().map(|(field, value)| (field.name().to_string(), value)).unzip();
    let extract =
        Extract::of_table(Table::in_memory(headers, vec![Row { line: 1, values }]), &[], &shaping, &Needs::default())?;
    let shaped = extract.shape(Piece::Rows(0..1))?;
    let rows = Rows::decode(model, clock, &extract, &shaped)?;
    let scenario = Scenario::new(model, Shock::default());
    let (mut draft, mut valuer, mut values) = (Draft::default(), Valuer::new(&scenario), Values::new(model, 1));
    draft.start([0]);
    rows.read(&mut draft, |_, _| {});
    valuer.value(&mut draft, clock, &mut values, &mut Vec::new());
    if let Some(Refusal::Row { field, reason, .. }) = draft.refused.pop().map(|(_, refusal)| *refusal) {
        let field = rows.source_of(0, field);
        return Err(Error::input(format!("`{}`: {} {reason}", field.name(), quoted(rows.cell(0, field)))));
    }
    let (&[policy], None) = (&draft.policies[..], values.first_overflow()) else {
        return Err(Error::input("the policy has no finite value on its basis. Check the interest rates"));
    };
    let contract = valuer.pricer.price(&policy).expect("the policy has been valued");
    let terminal = |method| {
        let income = contract.income(method);
        contract
            .anniversaries()
            .map(|point| model.floor.of_policy(policy.total_sum_assured() * contract.reserve(&income, &point)))
            .collect()
    };
    Ok((values, model.net_methods().map(terminal).collect()))
}
