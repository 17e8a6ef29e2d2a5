//! Random policies, products and assumptions.

use proptest::prelude::*;

use crate::actuarial::assumptions::{Assumptions, DueToday, Fractions, Lapses, RunningExpenses, SurrenderValue};
use crate::actuarial::block::Block;
use crate::actuarial::floor::Floor;
use crate::actuarial::interim::Interim;
use crate::actuarial::method::Method;
use crate::actuarial::model::{Basis, Model};
use crate::actuarial::pricing::Priced;
use crate::actuarial::reserve::NetBasis;
use crate::basis::curve::{Curve, Interpolation};
use crate::basis::interest::Interest;
use crate::basis::mortality::{Law, Life, Mortality, Sex};
use crate::basis::shock::Margins;
use crate::commutation::pricer::whole_life;
use crate::product::assumed::Assumed;
use crate::product::definition::Product;
use crate::product::plan::{ClaimTiming, Expenses, Loan, LoanCover, Plan, Repayment, Zillmer};
use crate::product::policy::{Frequency, Policy};

/// `gpv` is last.
pub const METHODS: &[Method] = <Method as strum::VariantArray>::VARIANTS;

prop_compose! {
    fn product()(
        plan in prop::sample::select(vec![Plan::Term, Plan::Endowment, Plan::PureEndowment, Plan::WholeLife, Plan::CreditLife]),
        timing in prop::sample::select(vec![
            ClaimTiming::EndOfYear, ClaimTiming::EndOfHalfYear, ClaimTiming::EndOfQuarter, ClaimTiming::EndOfMonth, ClaimTiming::Immediately,
        ]),
        repayment in prop::sample::select(vec![Repayment::Annuity, Repayment::EqualPrincipal, Repayment::Bullet]),
        cover in prop::sample::select(vec![LoanCover::OpeningBalance, LoanCover::ClosingBalance]),
    ) -> Product {
        Product {
            name: "P".into(),
            plan,
            basis: 0,
            death_benefit_paid: timing,
            loan: Loan { repayment, cover },
            expenses: Some(Expenses { acquisition: 0.02, collection: 0.05, maintenance: 0.001 }),
            zillmer: Some(Zillmer { allowance: 0.03, years: Some(5) }),
            gpv: 0, gpv_by_segment: Vec::new(), written: None, own_formulas: None, bound: Default::default(), short_term: None,
        }
    }
}

prop_compose! {
    pub fn case()(
        product in product(),
        law in prop::sample::select(vec![Law::SULT, Law::DeMoivre { omega: 105 }, Law::Weibull { k: 2e-10, n: 4.5 }]),
        rates in prop::collection::vec(-0.03..0.15, 1..4),
        ages in prop::collection::vec(0..65_u8, 1..=3),
        factor in prop::sample::select(vec![1.0, 0.5, 2.5, 30.0]),
        (term, premium_years) in (1..=480_u32, prop::option::of(1..30_u32)),
        frequency in prop::sample::select(Frequency::ALL.to_vec()),
        loan_rate in prop::sample::select(vec![0.0, 0.155]),
    ) -> (Model, Policy) {
        let table = law.table().unwrap();
        let mortality = Mortality { multiplier: 1.1, varying: None, male: table.clone(), female: table };
        let policy = Policy {
            lives: std::array::from_fn(|life| ages.get(life).map(|&age| Life { sex: Sex::Male, age })),
            mortality_factor: factor,
            term_months: (product.plan != Plan::WholeLife).then_some(term),
            premium_months: premium_years.map(|years| 12 * years),
            frequency,
            loan_rate,
            sum_assured: 1.0,
            ..Policy::BLANK
        };
        let bases = vec![Basis { name: "B".into(), interest: Interest::ByPolicyYear(rates), age_basis: None, mortality, causes: Default::default(), incidence: Default::default(), frequencies: Default::default() }];
        (Model { methods: METHODS[..11].to_vec(), interim: Interim::Exact, floor: Floor::None, products: vec![product], bases, gpv: Vec::new(), segments: Vec::new(), shared: Default::default() }, policy)
    }
}

pub fn net_basis(rate: f64) -> Assumptions {
    Assumptions { discount: Curve::flat(rate), ..Assumptions::default() }
}

prop_compose! {
    pub fn assumptions()(
        surrender_value in prop::option::of(Just(SurrenderValue { method: Method::Zillmer, share: Assumed::ByYear(vec![0.0, 0.0, 0.8, 1.0]) })),
        deaths in prop::sample::select(vec![Fractions::Uniform, Fractions::ConstantForce]),
        due_on_valuation_date in prop::sample::select(vec![DueToday::Paid, DueToday::Unpaid]),
        death_benefit_paid in prop::option::weighted(0.2, Just(ClaimTiming::StartOfMonth)),
        lapses in prop::sample::select(vec![Lapses::WhilePaying, Lapses::Always]),
        margin in prop::sample::select(vec![0.0, 0.1, -0.2]),
        own_table in prop::option::weighted(0.3, prop::sample::select(vec![Law::SULT, Law::DeMoivre { omega: 95 }])),
    ) -> Assumptions {
        Assumptions {
            discount: Curve { points: vec![(0.5, 0.04), (20.0, 0.07)], spread: 0.005, interpolation: Interpolation::Linear },
            lapse: Assumed::ByYear(vec![0.2, 0.1, 0.05]),
            commission: Assumed::ByYear(vec![0.4, 0.1, 0.02]),
            expenses: RunningExpenses { per_policy: Assumed::Number(0.002), of_premium: Assumed::Number(0.03), inflation: 0.04, ..Default::default() },
            surrender_value,
            deaths,
            lapses,
            margins: Margins { mortality: margin, incidence: margin, lapse: -margin, expenses: margin, interest: -margin / 20.0 },
            mortality: own_table.map(|law| law.table().unwrap()).map(|table| Mortality { multiplier: 0.8, varying: None, male: table.clone(), female: table }),
            due_on_valuation_date,
            death_benefit_paid,
            ..net_basis(0.0)
        }
    }
}

pub fn priced<'a>(model: &'a Model, policy: &'a Policy) -> Priced<'a, f64> {
    let priced = Priced::new(&Block::alone(model, policy, &whole_life));
    assert_eq!(priced.faults.of(0), None);
    priced
}

/// A method's reserve at every month of the cover.
pub fn reserves(model: &Model, policy: &Policy, method: Method) -> Vec<f64> {
    let priced = priced(model, policy);
    let reserves = priced.reserves(method);
    (0..=priced.spans()[0].rows).map(|month| reserves.at_month(0, 0, month)).collect()
}
