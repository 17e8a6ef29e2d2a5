//! The sheets of formulas that one projection of `gpv` reads in the workbook: the benefits, what only `gpv` has, and a fund.

use super::assumed::AssumedColumns;
use super::book::Tab;
use super::fund_sheet::FundSheet;
use super::product_sheet::{ProductSheet, needed_by};
use super::subject::{PRODUCT, Subject};
use crate::actuarial::projection::Projection;
use crate::basis::calendar::Position;
use crate::product::columns::Column;
use crate::product::scope::Definition;
use crate::product::states::StateRules;

pub struct Products<'p, 'a> {
    pub subject: &'p Subject<'a>,
    pub projection: &'p Projection<'p, f64>,
    pub with_margins: bool,
    /// Of the projection's own sheet, and of its keys.
    pub name: &'static str,
    pub prefix: &'static str,
    /// The prefixes of the sheet that has the benefits, and of the one with the formulas of `gpv`. They may be one.
    pub benefits: String,
    pub formulas: String,
    /// The columns that are read from the second.
    wanted: Vec<usize>,
}

impl<'p, 'a> Products<'p, 'a> {
    pub fn new(
        subject: &'p Subject<'a>,
        projection: &'p Projection<'p, f64>,
        assumed: &AssumedColumns,
        with_margins: bool,
    ) -> Self {
        let (name, prefix) =
            if with_margins { ("GPV_with_margins", "padded_") } else { ("GPV_best_estimate", "best_") };
        let formulas = format!("{prefix}formulas_");
        let benefits = match subject.own_formulas() {
            _ if subject.has_own_benefits_under_gpv() => formulas.clone(),
            Some(_) if projection.promises.spans[0].rows <= subject.months() => PRODUCT.into(),
            _ => format!("{prefix}own_"),
        };
        let mut wanted: Vec<usize> = assumed.0.iter().filter_map(|own| own.live).collect();
        if let Some(own) = subject.gpv_formulas() {
            let is_of_the_product = |&column: &usize| {
                own.states.is_some()
                    && matches!(own.columns.all[column].definition, None | Some(Definition::FundKey(_)))
            };
            wanted.extend((0..own.columns.all.len()).filter(is_of_the_product));
            for state in own.by_state.iter().filter(|_| with_margins) {
                wanted.extend(state.tabarru.into_iter().chain(state.floor));
                wanted.extend(state.treaties.iter().flat_map(|terms| [terms.pays, terms.premium]));
            }
        }
        Self { subject, projection, with_margins, name, prefix, benefits, formulas, wanted }
    }

    /// Their amounts are columns of the sheet with the benefits.
    pub fn states(&self) -> &'a [StateRules] {
        let of_gpv = self.subject.gpv_formulas().and_then(|own| own.states.as_deref());
        of_gpv.unwrap_or(&self.subject.product().formulas().states)
    }

    /// A column of the fund's sheet in the same row, if there is a fund.
    pub fn of_fund(&self, key: &str) -> Option<String> {
        self.subject.product().has_fund().then(|| format!("{{{}{key}}}", self.formulas))
    }

    /// Also adds the columns of `gpv` that they have to `shown`.
    pub fn sheets(&self, position: Position, shown: &mut Vec<&'a Column>) -> Vec<Tab> {
        let Self { subject, projection, name, .. } = *self;
        let (span, first, mut sheets) = (projection.promises.spans[0], subject.first_month(), Vec::new());
        if self.benefits != PRODUCT && self.benefits != self.formulas {
            let cells = subject.product().cells(subject.policy, span, subject.premium);
            sheets
                .push(ProductSheet::whole(subject.product(), &cells, &self.benefits).sheet(&format!("{name}_product")));
        }
        let Some(cells) = subject.gpv_cells(projection) else { return sheets };
        if self.wanted.is_empty() && self.benefits != self.formulas {
            return sheets;
        }
        let columns = needed_by(cells.columns, self.wanted.iter().copied().chain(cells.columns.premium_share));
        shown.extend(columns.iter().map(|&column| &cells.columns.all[column]));
        let funded = projection.promises.fund.as_ref().map(|fund| first..fund.runs_out as usize);
        let own = ProductSheet { product: subject.product(), cells: &cells, prefix: &self.formulas, columns, funded };
        sheets.push(
            own.sheet(&format!("{name}_{}", if self.benefits == self.formulas { "product" } else { "formulas" })),
        );
        if subject.product().has_fund() {
            let fund = FundSheet {
                columns: cells.columns,
                prefix: &self.formulas,
                v: &format!("{}v", self.prefix),
                months: first..span.rows,
                is_unpaid: projection.sheet.is_unpaid_at(position),
            };
            sheets.push(fund.sheet(&format!("{name}_fund")));
        }
        sheets
    }
}
