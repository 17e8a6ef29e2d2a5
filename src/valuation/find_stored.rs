//! Finds one policy in a result folder, and values it alone on the rates that were stored with it.

use super::batch::opened::ValuedRows;
use super::engine::{Engine, Scenarios};
use super::find::Found;
use super::movement::stored::StoredRun;
use super::rows::decoded::Rows;
use super::rows::draft::Draft;
use crate::error::{Error, Result, quoted};
use crate::input::cell::Cell;
use crate::input::parquet::to_column;
use crate::input::portfolio::field::Field;
use crate::input::words;
use crate::limits;
use crate::names::name_of;
use crate::results::folder::ResultFolder;
use crate::results::record::EXCEPTIONS;

pub fn find<'a>(run: &'a StoredRun, folder: &ResultFolder, id: &str) -> Result<Found<'a>> {
    let (id, model, inforce, mut before) = (words::trim(id), run.model(), run.inforce(run)?, 0);
    for piece in inforce.pieces(limits::BATCH_ROWS)? {
        let shaped = inforce.shape(piece?)?;
        let rows = Rows::decode(model, Some(&run.clock), &inforce, &shaped)?;
        let Some(row) = (0..shaped.rows).find(|&row| rows.ids.value(row) == id) else {
            before += shaped.rows;
            continue;
        };
        let (mut draft, plain) = (Draft::default(), Scenarios::new(model, [], true));
        draft.start([row as u32]);
        rows.read(&mut draft, |_, _| {});
        let (mut engine, positions) = (Engine::new(&plain), draft.positions(Some(&run.clock)));
        let mut figures = engine.figures(1, true);
        if !draft.refused.is_empty() || !engine.value(&draft.policies, &positions, &mut figures, None, None).is_empty()
        {
            return Err(run.changed(id));
        }
        let ceded_shares = Vec::from_iter(inforce.has(Field::CededShare).then(|| rows.ceded_share(row)));
        let valued = ValuedRows { policies: draft.policies, positions, ceded_shares, figures, ..ValuedRows::default() };
        let place = format!("{}, row {}", inforce.table.path.display(), before + row + 1);
        let found = Found::new(model, (id, place), &rows, &inforce, row, valued);
        return check(folder, &found, before + row).map(|()| found);
    }
    let remedy =
        format!("Check the id, with any leading zeros. A row that was not valued is in {EXCEPTIONS}, with the reason");
    Err(Error::in_file(&folder.path, format!("there is no policy {}. {remedy}", quoted(id))))
}

/// The working must end in the figures that were stored, in the same row of `policies`.
fn check(folder: &ResultFolder, found: &Found, row: usize) -> Result<()> {
    let methods: Vec<String> = found.model.methods.iter().map(name_of).collect();
    let Some(table) = folder.columns_of("policies", |name| methods.iter().any(|own| own == name))? else {
        return Ok(());
    };
    for (index, method) in methods.iter().enumerate() {
        let column =
            table.column_by_name(method).and_then(|array| to_column(array).ok()).filter(|own| row < own.rows());
        let stored =
            column.map_or(f64::NAN, |own| if let Cell::Number(number) = own.cell(row) { number } else { f64::NAN });
        let again = found.floored(index);
        let agrees = (stored - again).abs() <= 1e-9 * found.policy.total_sum_assured().max(again.abs());
        if !agrees {
            let problem = format!(
                "policy {} has {stored:.2} under `{method}`, but the folder's own data and rates give {again:.2}. The folder has been changed: restore it, or run that valuation again",
                quoted(&found.id)
            );
            return Err(Error::in_file(&folder.path.join("policies.parquet"), problem));
        }
    }
    Ok(())
}
