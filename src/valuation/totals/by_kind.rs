//! The booked liability of each group, split by kind of provision.

use arrow_array::RecordBatch;
use strum::VariantArray;

use super::exact_sum::ExactSum;
use super::groups::Groups;
use super::slots::{Slots, Total};
use crate::actuarial::floor::{Part, Parts, Side};
use crate::actuarial::method::Method;
use crate::names::name_of;
use crate::pipeline::Settings;
use crate::pipeline::booking::ProvisionKind;
use crate::valuation::table_builder::TableBuilder;

/// It has the groups, `kind`, `amount` and `ceded`. A group has the kinds that its products can have, even if they are 0.
pub fn by_kind(settings: &Settings, slots: &Slots, groups: &Groups, liability: &[ExactSum]) -> RecordBatch {
    use ProvisionKind::*;
    let (model, method) = (&settings.model, settings.booking.method);
    let (side, width) = (Side::from(model.methods[method]), slots.width());
    let of = |total: Total| {
        let place = slots.place(0, total);
        move |cell: usize| place.map(|place| liability[cell * width + place].value())
    };
    let (reserve, by_part) =
        (of(Total::Reserve(method)), Part::VARIANTS.iter().map(|&part| of(Total::Part(side, part))));
    let (reserve, by_part) = (|cell: usize| reserve(cell).unwrap_or(0.0), by_part.collect::<Vec<_>>());
    let parts = |cell: usize| Parts::each(|part| by_part[part as usize](cell).unwrap_or(0.0));
    let added = groups.additions(model.floor, reserve, parts);
    let (floored_tabarru, ceded) =
        (of(Total::BookedTabarru), [Total::Ceded(method), Total::CededTabarru, Total::CededUnits].map(of));

    let (mut rows, mut kinds, mut amounts, mut ceded_amounts) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (group, cells) in groups.members.iter().enumerate() {
        let mut sums = [None::<[ExactSum; 2]>; ProvisionKind::VARIANTS.len()];
        let mut enter = |kind: ProvisionKind, figures: [f64; 2]| {
            sums[kind as usize]
                .get_or_insert_default()
                .iter_mut()
                .zip(figures)
                .for_each(|(sum, figure)| sum.add(figure));
        };
        for &cell in cells {
            let product = model.product_named(groups.product_of(cell)).map(|index| &model.products[index as usize]);
            let (added, [ceded, of_tabarru, of_units]) =
                (added[cell], ceded.each_ref().map(|of| of(cell).unwrap_or(0.0)));
            if product.is_some_and(|product| product.short_term.is_some()) {
                enter(UnearnedPremium, [reserve(cell) + added.floor + added.risk, ceded]);
                continue;
            }
            let mut parts = parts(cell);
            parts[Part::Tabarru] = floored_tabarru(cell).unwrap_or(parts[Part::Tabarru]);
            enter(PremiumReserve, [parts.rest_of(reserve(cell)) + added.to_the_rest, ceded - of_tabarru - of_units]);
            let has_fund = product.is_some_and(|product| product.has_fund());
            if product.is_some_and(|product| product.has_tabarru())
                && (has_fund || model.methods[method] == Method::Gpv)
            {
                enter(Tabarru, [parts[Part::Tabarru] + added.to_tabarru, of_tabarru]);
            }
            if has_fund {
                enter(Units, [parts[Part::Units], of_units]);
            }
        }
        for (kind, [amount, ceded]) in (0..).zip(sums).filter_map(|(kind, sums)| Some((kind, sums?))) {
            rows.push(group as u32);
            kinds.push(kind);
            amounts.push(amount.value());
            ceded_amounts.push(ceded.value());
        }
    }
    let mut table = TableBuilder::default();
    groups.add_later_columns(&mut table, &rows);
    table.coded("kind", kinds, &ProvisionKind::VARIANTS.iter().map(name_of).collect::<Vec<_>>());
    table.doubles("amount", amounts).doubles("ceded", ceded_amounts);
    table.finish()
}
