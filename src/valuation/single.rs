//! Values one policy that a program hands over, with the checks that a portfolio's row meets.

use super::engine::{Engine, Scenarios, first_overflow};
use super::precision::Precision;
use super::rows::decoded::Rows;
use super::rows::draft::{Draft, Refusal};
use super::rows::unvalued::refusal;
use crate::actuarial::figures::Figures;
use crate::error::{Error, Result, quoted};
use crate::input::cell::{Row, Value};
use crate::input::portfolio::extract::Extract;

use crate::input::portfolio::shaping::Shaping;
use crate::input::table::{Piece, Table};
use crate::pipeline::columns::needs_of;
use crate::pipeline::{Settings, later_names};

/// The policy's figures, and its terminal reserves under each net premium method.
pub fn value(settings: &Settings, row: Vec<(String, Value)>) -> Result<(Figures, Vec<Vec<f64>>)> {
    let (headers, values): (Vec<String>, _) = row.into_iter().unzip();
    let own_model = later_names::for_headers(&settings.model, &headers);
    let (model, clock, shaping) =
        (own_model.as_ref().unwrap_or(&settings.model), settings.clock.as_ref(), Shaping::default());
    let extract =
        Extract::of_table(Table::in_memory(headers, vec![Row { line: 1, values }]), &[], &shaping, &needs_of(model))?;
    let shaped = extract.shape(Piece::Rows(0..1))?;
    let rows = Rows::decode(model, clock, &extract, &shaped)?;
    let plain = Scenarios::new(model, [], true);
    let (mut draft, mut values) = (Draft::default(), Figures::new(model, 1, 0, true));
    draft.start([0]);
    rows.read(&mut draft, |_, _| {});
    Precision::at_risk(model, &[]).inspect(|precision| precision.judge(model, &mut draft, |_| {}));
    let unvalued = Engine::new(&plain).value(&draft.policies, &draft.positions(clock), &mut values, None, None);
    draft.refused.extend(unvalued.into_iter().map(|(_, why)| (0, refusal(&draft.policies[0], why))));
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
    if values.rows() != 1 || first_overflow(&values).is_some() {
        return Err(Error::input("the policy has no finite value on its basis. Check the interest rates"));
    }
    let terminal = values.terminal.take().unwrap_or_default().columns;
    Ok((values, terminal))
}
