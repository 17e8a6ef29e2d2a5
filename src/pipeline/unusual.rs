//! Numbers that are possible, but are more likely a percentage written as a fraction or the other way round.

use indexmap::IndexMap;

use super::events::SECTIONS;
use super::file::PipelineFile;
use super::slips::Meant;
use super::yaml::Place;
use crate::actuarial::assumptions::Assumptions;
use crate::actuarial::model::Model;
use crate::basis::mortality::Mortality;
use crate::basis::shock::Margins;
use crate::product::slips_in_size::{MULTIPLIER, RATE, Usual};

const MARGIN: Usual = Usual { below: 1.0, example: "For 10% more, write 0.1" };
const SHIFT: Usual = Usual { below: 0.1, example: "For half a point, write 0.005" };
const FUND_SHOCK: Usual = Usual { below: 5.0, example: "For a fall of 30%, write 0.7" };

struct Search<'a> {
    meant: &'a Meant,
    warnings: Vec<String>,
}

pub fn numbers(root: &Place, file: &PipelineFile, model: &Model, meant: &Meant) -> Vec<String> {
    let (mut search, gpv) = (Search { meant, warnings: Vec::new() }, root.at("gpv"));
    for basis in &model.bases {
        let place = root.at("bases").at(&basis.name);
        search.number(place.at("interest"), basis.interest.rate(0), RATE);
        search.multipliers(&place, Some(&basis.mortality), basis.event_tables());
    }
    let of_segments = (1..).zip(&model.segments).map(|(set, name)| (gpv.at("segments").at(name), set));
    let of_products = model.products.iter().map(|product| (gpv.at("products").at(&product.name), product.gpv));
    for (place, set) in [(gpv.clone(), 0)].into_iter().chain(of_segments).chain(of_products) {
        model.gpv.get(set).into_iter().for_each(|assumptions| search.assumptions(&place, assumptions));
    }
    for (name, shock) in &file.sensitivities {
        let place = root.at("sensitivities").at(name);
        search.number(place.at("interest_shift"), shock.interest_shift, SHIFT);
        search.number(place.at("mortality_multiplier"), shock.mortality_multiplier, MULTIPLIER);
        search.number(place.at("incidence_multiplier"), shock.incidence_multiplier, MULTIPLIER);
        search.number(place.at("lapse_multiplier"), shock.lapse_multiplier, MULTIPLIER);
        search.number(place.at("expense_multiplier"), shock.expense_multiplier, MULTIPLIER);
        search.number(place.at("fund_multiplier"), shock.fund_multiplier, FUND_SHOCK);
        search.margins(&place.at("margins"), shock.margins.unwrap_or_default());
    }
    search.warnings
}

impl Search<'_> {
    /// One that is inherited has had its warning where it is given.
    fn number(&mut self, place: Place, number: f64, usual: Usual) {
        if number.abs() >= usual.below && place.is_given() {
            self.warnings.extend(self.meant.warning(&place, format!("{number} is unusual. {}", usual.example)));
        }
    }

    fn multipliers(&mut self, place: &Place, deaths: Option<&Mortality>, events: [&IndexMap<String, Mortality>; 3]) {
        let of_events = SECTIONS
            .into_iter()
            .zip(events)
            .flat_map(|(section, tables)| tables.iter().map(move |(name, table)| (place.at(section).at(name), table)));
        for (place, table) in deaths.map(|table| (place.at("mortality"), table)).into_iter().chain(of_events) {
            self.number(place.at("multiplier"), table.multiplier, MULTIPLIER);
        }
    }

    fn assumptions(&mut self, place: &Place, set: &Assumptions) {
        if !set.discount.points.is_empty() {
            self.number(place.at("discount"), set.discount.spot(0.0), RATE);
        }
        self.number(place.at("expenses").at("inflation"), set.expenses.inflation, RATE);
        let extra_lapse = place.at("extra_lapse");
        if extra_lapse.is_given() && set.extra_lapse.list().iter().any(|&share| share > 0.0) {
            let problem = "a number or a list takes that share in every month of its year. For one date, write IF(month = 36, 0.2, 0); for a yearly rate, use `lapse`";
            self.warnings.extend(self.meant.warning(&extra_lapse, problem));
        }
        self.multipliers(place, set.mortality.as_ref(), set.event_tables());
        self.margins(&place.at("margins"), set.margins);
    }

    fn margins(&mut self, place: &Place, Margins { mortality, incidence, lapse, expenses, interest }: Margins) {
        self.number(place.at("mortality"), mortality, MARGIN);
        self.number(place.at("expenses"), expenses, MARGIN);
        // A margin of -1 is how these two are switched off.
        self.number(place.at("incidence"), incidence.max(0.0), MARGIN);
        self.number(place.at("lapse"), lapse.max(0.0), MARGIN);
        self.number(place.at("interest"), interest, SHIFT);
    }
}
