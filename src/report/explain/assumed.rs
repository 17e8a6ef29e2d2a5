//! The assumptions of `gpv` as one policy meets them: a column by month for each, and by state where they differ.

use strum::VariantArray;

use super::book::{Entry, MONEY, RATE, Tab, WHOLE};
use super::subject::Subject;
use crate::actuarial::projection::Projection;
use crate::basis::by_year;
use crate::product::assumed::Assumption;
use crate::product::bounds::Bounds;
use crate::product::cells::Cells;
use crate::product::promises::ACTIVE;

pub struct AssumedColumn {
    pub assumption: Assumption,
    /// `None` if it is the same in every state.
    pub state: Option<usize>,
    pub header: String,
    /// By month from issue, before margins. It has none where it is not read.
    pub figures: Vec<Option<f64>>,
    /// Its column among the formulas of `gpv`, if the margins change it, as they do whatever follows a fund. The
    /// figures are then those of the best estimate.
    pub live: Option<usize>,
}

impl AssumedColumn {
    pub fn is_money(&self) -> bool {
        self.assumption.bounds() == Bounds::Money
    }
}

pub struct AssumedColumns(pub Vec<AssumedColumn>);

impl AssumedColumns {
    pub fn new(subject: &Subject, projections: &[Projection<f64>; 2]) -> Self {
        let (assumptions, first) = (projections[0].assumptions, subject.first_month());
        let rows = projections.iter().map(|own| own.promises.spans[0].rows).max().unwrap_or(0);
        let (cells, names) =
            (projections.each_ref().map(|own| subject.gpv_cells(own)), subject.product().state_names());
        let mut all = Vec::new();
        for &assumption in Assumption::VARIANTS {
            let states = match assumption {
                Assumption::SurrenderShare if projections[0].promises.states[ACTIVE].surrender.is_some() => continue,
                Assumption::SurrenderShare if assumptions.surrender_value.is_none() => continue,
                Assumption::SurrenderShare => 1,
                _ => names.len(),
            };
            let column = |state: usize| subject.gpv_formulas()?.by_state[state].assumed[assumption];
            let differs = (0..states).any(|state| column(state) != column(ACTIVE));
            let is_read = |month: usize| month >= first && (month == 0 || assumption != Assumption::Initial);
            for (state, name) in names.iter().enumerate().take(if differs { states } else { 1 }) {
                let (figures, live) = match (column(state), &cells) {
                    (Some(column), [Some(best), Some(margined)]) => worked_out([best, margined], column, first),
                    _ => {
                        let list = assumptions.amount(assumption).list();
                        ((0..rows).map(|month| Some(by_year(list, month / 12))).collect(), None)
                    }
                };
                let setting = assumption.keys().join(".");
                all.push(AssumedColumn {
                    assumption,
                    state: differs.then_some(state),
                    header: if differs { format!("{setting} in {name}") } else { setting },
                    figures: (0..rows).map(|month| figures.get(month).copied()?.filter(|_| is_read(month))).collect(),
                    live,
                });
            }
        }
        Self(all)
    }

    /// The key of an assumption's column in a state. `formulas` is the prefix of the projection's own formulas.
    pub fn key(&self, assumption: Assumption, state: usize, formulas: &str) -> Option<String> {
        let is_it = |own: &AssumedColumn| own.assumption == assumption && own.state.is_none_or(|own| own == state);
        let place = self.0.iter().position(is_it)?;
        Some(self.0[place].live.map_or(format!("assumed{place}"), |column| format!("{formulas}c{column}")))
    }

    pub fn sheet(&self) -> Tab {
        let note = "What gpv assumes for this policy from the valuation date on, before margins. A formula or a table has been worked out into its figures.";
        let mut sheet = Tab::table("Assumptions", note, self.0[0].figures.len());
        sheet.numbered("assumed_month", "month j", 0);
        sheet.filled("assumed_year", "policy year", WHOLE, "INT({assumed_month}/12)+1");
        for (place, own) in self.0.iter().enumerate() {
            let header = match own.live {
                Some(_) => format!("{} (margins change it, so it is among each projection's formulas)", own.header),
                None => own.header.clone(),
            };
            sheet.column(&format!("assumed{place}"), &header, if own.is_money() { MONEY } else { RATE }, |month| {
                own.figures[month].filter(|_| own.live.is_none()).map_or(Entry::Text(String::new()), Entry::Input)
            });
        }
        sheet
    }
}

/// A column's [figures](AssumedColumn::figures), and whether it is [live](AssumedColumn::live).
fn worked_out(cells: [&Cells; 2], column: usize, first: usize) -> (Vec<Option<f64>>, Option<usize>) {
    let [best, margined] = cells.map(|cells| {
        let figure = |month| cells.cell(column, month).ok().map(|value| value.number()).filter(|own| own.is_finite());
        (0..cells.span.rows).map(figure).collect::<Vec<_>>()
    });
    let is_live = cells[0].columns.follows_the_fund(column)
        || best.iter().zip(&margined).skip(first).any(|(best, margined)| best != margined);
    (if is_live || best.len() >= margined.len() { best } else { margined }, is_live.then_some(column))
}
