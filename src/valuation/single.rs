//! Values one policy that a program hands over, with the checks that a portfolio's row meets.

use super::engines::{Engines, Scenarios, first_overflow};
use super::precision::Precision;
use super::rows::decoded::Rows;
use super::rows::draft::{Draft, Refusal};
use crate::actuarial::engine::Figures;
use crate::error::{Error, Result, quoted};
use crate::input::cell::{Row, Value};
use crate::input::portfolio::extract::Extract;

use crate::input::portfolio::shaping::Shaping;
use crate::input::table::{Piece, Table};
use crate::pipeline::Settings;
use crate::pipeline::columns::needs_of;

/// The policy's figures, and its terminal reserves under each net premium method.
pub fn value(settings: &Settings, row: Vec<(String, Value)>) -> Result<(Figures, Vec<Vec<f64>>)> {
    let (model, clock, shaping) = (&settings.model, settings.clock.as_ref(), Shaping::default());
    let (headers, values) = row.into_iter().unzip();
    let extract =
        Extract::of_table(Table::in_memory(headers, vec![Row { line: 1, values }]), &[], &shaping, &needs_of(model))?;
    let shaped = extract.shape(Piece::Rows(0..1))?;
    let rows = Rows::decode(model, clock, &extract, &shaped)?;
    let plain = Scenarios::new(model, Vec::new(), true);
    let (mut draft, mut engines, mut values) = (Draft::default(), Engines::new(&plain), Figures::new(model, 1));
    draft.start([0]);
    rows.read(&mut draft, |_, _| {});
    Precision::at_risk(model, &[]).inspect(|precision| precision.judge(model, &mut draft, |_| {}));
    engines.value(&mut draft, clock, &mut values, &mut Vec::new());
    let refused = |column: &str, value: String, reason: String| {
        Err(Error::input(format!("`{column}`: {} {reason}", quoted(value))))
    };
    match draft.refused.pop().map(|(_, refusal)| *refusal) {
        Some(Refusal::Row { field, reason, .. }) => {
            let field = rows.source_of(0, field);
            return refused(field.name(), rows.cell(0, field).to_string(), reason);
        }
        Some(Refusal::Formula { column, value, reason }) => return refused(&column, value, reason),
        _ => {}
    }
    let ([policy], None) = (&draft.policies[..], first_overflow(&values)) else {
        return Err(Error::input("the policy has no finite value on its basis. Check the interest rates"));
    };
    let mut terminal = vec![Vec::new(); model.net_methods().count()];
    engines.of(policy).terminal_reserves(policy, &mut terminal);
    Ok((values, terminal))
}
