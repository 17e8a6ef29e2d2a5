//! Values one policy that a program hands over, with the checks that a portfolio's row meets.

use super::rows::{Refusal, Rows};
use super::values::{Figures, Valuer};
use crate::actuarial::model::Shock;
use crate::actuarial::pricer::Scenario;
use crate::error::{Error, Result, quoted};
use crate::input::column::{Row, Value};
use crate::input::portfolio::field::Field;
use crate::input::portfolio::{Extract, Needs, Shaping};
use crate::input::table::{Piece, Table};
use crate::pipeline::Settings;

/// The policy's figures, and its terminal reserves under each net premium method.
pub fn value(settings: &Settings, row: Vec<(Field, Value)>) -> Result<(Figures, Vec<Vec<f64>>)> {
    let (model, clock, shaping) = (&settings.model, settings.clock.as_ref(), Shaping::default());
    let (headers, values) = row.into_iter().map(|(field, value)| (field.name().to_string(), value)).unzip();
    let extract =
        Extract::of_table(Table::in_memory(headers, vec![Row { line: 1, values }]), &[], &shaping, &Needs::default())?;
    let shaped = extract.shape(Piece::Rows(0..1))?;
    let rows = Rows::decode(model, clock, &extract, &shaped)?;
    let refused = |refusal: Box<Refusal>| match *refusal {
        Refusal::Row { field, reason, .. } => {
            let field = rows.source_of(0, field);
            Error::input(format!("`{}`: {} {reason}", field.name(), quoted(rows.cell(0, field))))
        }
        Refusal::NoAgeBasis { .. } => Error::input("the basis needs an `age_basis`"),
    };
    let policy = rows.policy(0, drop).map_err(refused)?;

    let (scenario, mut figures) = (Scenario::new(model, Shock::default()), Figures::default());
    let mut valuer = Valuer::new(&scenario);
    valuer.value(&policy, clock.and_then(|clock| clock.position(policy.issue)), &mut figures).map_err(refused)?;
    let contract = valuer.pricer.price(&policy).expect("the policy has been valued");
    let terminal = |method| {
        let income = contract.income(method);
        contract
            .anniversaries()
            .map(|point| model.floor.of_policy(policy.total_sum_assured() * contract.reserve(&income, &point)))
            .collect()
    };
    Ok((figures, model.net_methods().map(terminal).collect()))
}
