//! One policy's working as a workbook. Its formulas follow the definitions month by month, not the engine's short
//! cuts, so recalculating it is an independent check.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::book::{self, Entry, Tab, WHOLE};
use super::subject::Subject;
use super::{
    gpv_inputs, multipliers, net_sheets, policy_sheet, premium_sheet, product_sheet, state_sheets, table_sheets,
    unearned, valuation_sheet,
};
use crate::actuarial::risks::Risks;
use crate::basis::shock::Shock;
use crate::error::{Error, Result};
use crate::report::publish::write_bytes;
use crate::report::xlsx::failed;
use crate::valuation::find::Found;

/// Writes the workbook. It replaces an earlier one of its kind, and no other file.
pub fn write(found: &Found, path: &Path) -> Result<()> {
    let is_ours = || {
        let (mut archive, mut properties) = (zip::ZipArchive::new(File::open(path).ok()?).ok()?, String::new());
        archive.by_name("docProps/core.xml").ok()?.take(1 << 16).read_to_string(&mut properties).ok()?;
        Some(properties.contains(book::AUTHOR))
    };
    if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xlsx")) {
        return Err(Error::in_file(path, "a workbook's name must end in .xlsx"));
    }
    if path.metadata().is_ok_and(|file| file.len() > 0) && is_ours() != Some(true) {
        return Err(Error::in_file(path, "this file exists, and `explain` did not write it. Choose another name"));
    }
    write_bytes(path, &workbook(found)?)
}

fn long_term(subject: &Subject) -> Vec<Tab> {
    let (mut inputs, mut sheets, mut shown) = (policy_sheet::inputs(subject), Vec::new(), Vec::new());
    let (mut risks, mut months) = (Vec::new(), 0);
    if subject.product().has_net_reserves() {
        sheets.extend(net_premium_sheets(subject));
        shown.extend(subject.own_formulas().iter().flat_map(|formulas| &formulas.columns.all));
        risks.push(Risks::of_basis(subject.model, subject.policy));
        months = subject.end_of_table();
    }
    let of_gpv = subject.projections.as_ref().zip(subject.found.position).map(|(projections, position)| {
        risks.push(Risks::of_gpv(subject.model, subject.policy, Shock::default(), subject.first_month()));
        months = projections.iter().map(|own| own.promises.spans[0].rows).fold(months, usize::max);
        gpv_inputs::sheets(subject, projections, position, &mut inputs, &mut shown)
    });
    sheets.extend(table_sheets::sheets(&shown));
    sheets.push(multipliers::sheet(&subject.block, &risks, months.div_ceil(12)));
    sheets.extend(of_gpv.into_iter().flatten());
    sheets.extend(subject.found.position.map(|position| valuation_sheet::sheet(subject, position)));
    product_sheet::add_inputs(subject, &shown, &mut inputs);
    sheets.insert(0, inputs);
    sheets
}

fn net_premium_sheets(subject: &Subject) -> Vec<Tab> {
    let mut sheets = vec![net_sheets::rates(subject), net_sheets::months(subject), premium_sheet::premiums(subject)];
    match subject.own_formulas() {
        Some(formulas) => {
            sheets.extend(state_sheets::net(subject, formulas));
            // The product's own formulas are what a reader checks first.
            sheets[..4].rotate_right(1);
        }
        None => sheets.extend((!subject.methods.is_empty()).then(|| net_sheets::monthly_reserves(subject))),
    }
    sheets.extend((!subject.methods.is_empty()).then(|| net_sheets::terminal_reserves(subject)));
    sheets
}

fn workbook(found: &Found) -> Result<Vec<u8>> {
    let mut sheets = match found.model.product(&found.policy).short_term {
        Some(_) => vec![unearned::sheet(found)],
        None => long_term(&Subject::new(found)),
    };
    let mut row = Tab::table("Row", &format!("As read from {}", found.place), found.cells.len());
    row.column("row_field", "column", WHOLE, |index| Entry::Text(found.cells[index].0.name().into()));
    row.column("row_header", "from", WHOLE, |index| Entry::Text(found.cells[index].1.clone()));
    row.column("row_value", "value", WHOLE, |index| Entry::Text(found.cells[index].2.chars().take(1000).collect()));
    sheets.push(row);
    book::save(&format!("Policy {}", found.id), &sheets).map_err(failed)
}
