//! The net premium methods, the calendar and the Vasicek model.

use chrono::NaiveDate;
use proptest::prelude::*;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

use super::cases::{case, priced, reserves};
use crate::actuarial::method::{AtIssue, Method};
use crate::actuarial::model::Model;
use crate::basis::calendar::{Clock, Issue, Position};
use crate::basis::interest::Interest;
use crate::basis::mortality::{Law, Life, Sex};
use crate::basis::simulation::Simulation;
use crate::basis::vasicek::{self, Estimator, Step, Vasicek};
use crate::product::plan::{LoanCover, Plan, Repayment};
use crate::product::policy::{Frequency, Policy};
use crate::seeded;

const MODIFIED: [Method; 6] =
    [Method::Illinois, Method::Fpt, Method::Crvm, Method::NewJersey, Method::Canadian, Method::Ohio];

/// The prospective reserve at every month, straight from the definitions and with none of the engine's short cuts.
fn summed_by_month(model: &Model, policy: &Policy) -> Vec<f64> {
    let (basis, product) = (&model.bases[0], &model.products[0]);
    let (mut l, mut v) = (vec![1.0], vec![1.0]);
    for year in 0.. {
        let survives = |life: Life| match &basis.mortality.male.rates().qx[usize::from(life.age) + year..] {
            [_] => 0.0,
            rates => 1.0 - (rates[0] * basis.mortality.multiplier * policy.mortality_factor).min(1.0),
        };
        let (p, start) = (policy.lives().map(survives).product::<f64>(), l[12 * year]);
        for month in 1..=12 {
            l.push(start * (1.0 - f64::from(month) / 12.0) + start * p * f64::from(month) / 12.0);
            v.push(v[v.len() - 1] * (1.0 + basis.interest.rate(year)).powf(-1.0 / 12.0));
        }
        if p == 0.0 {
            break;
        }
    }
    let term = policy.term_months.map_or(usize::MAX, |months| months as usize);
    let n = term.min(l.len() - 1);
    let (k, h) = match policy.frequency {
        Frequency::Single => (1, 12),
        frequency => (frequency.name().parse().unwrap(), policy.premium_months.map_or(n, |months| months as usize)),
    };
    let cover = |j: usize| {
        let (p, term, g) = (
            (j + usize::from(product.loan.cover == LoanCover::ClosingBalance)) as f64,
            term as f64,
            1.0 + policy.loan_rate / 12.0,
        );
        match (product.plan, product.loan.repayment) {
            (Plan::PureEndowment, _) => 0.0,
            (Plan::CreditLife, Repayment::Annuity) if g > 1.0 => (1.0 - g.powf(p - term)) / (1.0 - g.powf(-term)),
            (Plan::CreditLife, Repayment::Annuity | Repayment::EqualPrincipal) => 1.0 - p / term,
            _ => 1.0,
        }
    };
    let paid = |j: usize| match [12, 6, 3, 1].get(product.death_benefit_paid as usize) {
        Some(period) => v[(j / period + 1) * period],
        // Simpson's rule for the month's average.
        None => (v[j] + 4.0 * (v[j] * v[j + 1]).sqrt() + v[j + 1]) / 6.0,
    };
    let maturity = f64::from(
        matches!(product.plan, Plan::Endowment | Plan::WholeLife) || product.plan == Plan::PureEndowment && l[n] > 0.0,
    );
    let (mut benefits, mut annuity) = (vec![maturity * l[n] * v[n]; n + 1], vec![0.0; n + 1]);
    for j in (0..n).rev() {
        benefits[j] = benefits[j + 1] + (l[j] - l[j + 1]) * cover(j) * paid(j);
        annuity[j] = annuity[j + 1] + if j < h && j % (12 / k) == 0 { l[j] * v[j] / k as f64 } else { 0.0 };
    }
    (0..n).map(|j| (benefits[j] - benefits[0] / annuity[0] * annuity[j]) / (l[j] * v[j])).chain([maturity]).collect()
}

#[track_caller]
fn assert_agree(ours: &[f64], theirs: &[f64]) {
    assert_eq!(ours.len(), theirs.len());
    for (month, (ours, theirs)) in ours.iter().zip(theirs).enumerate() {
        assert!((ours - theirs).abs() <= 1e-9, "month {month}: {ours} and {theirs}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_engine_equals_the_sums_over_months((model, policy) in case()) {
        assert_agree(&reserves(&model, &policy, Method::Prospective), &summed_by_month(&model, &policy));
    }

    #[test]
    fn the_whole_life_benchmarks_of_the_frames_are_those_of_the_sheet((mut model, policy) in case()) {
        let life = priced(&model, &policy).lane(0).whole_life();
        model.products[0].plan = Plan::WholeLife;
        let frequency = if policy.frequency == Frequency::Single { Frequency::Yearly } else { policy.frequency };
        for (premium_months, first, renewal) in [(None, life.ordinary, life.ordinary_renewal), (Some(240), life.twenty_pay, life.nineteen_pay)] {
            let policy = Policy { term_months: None, premium_months, frequency, ..policy.clone() };
            let priced = priced(&model, &policy);
            let sheet = priced.lane(0);
            assert_agree(&[first, renewal], &[sheet.net_premium(), sheet.renewal_premium().unwrap_or(sheet.net_premium())]);
        }
    }

    #[test]
    fn the_three_net_level_methods_agree((model, policy) in case()) {
        for method in [Method::Retrospective, Method::Fackler] {
            assert_agree(&reserves(&model, &policy, method), &reserves(&model, &policy, Method::Prospective));
        }
    }

    #[test]
    fn each_modified_reserve_starts_at_zero_and_meets_net_level_when_its_period_ends((model, policy) in case()) {
        let priced = priced(&model, &policy);
        let (contract, level) = (priced.lane(0), reserves(&model, &policy, Method::Prospective));
        for method in MODIFIED {
            let (modified, until) = (reserves(&model, &policy, method), method.modification(&contract).until as usize);
            prop_assert!(until <= contract.premium_months() as usize && (until <= 240 || method != Method::NewJersey));
            assert_agree(&modified[..1], &[0.0]);
            assert_agree(&modified[until..], &level[until..]);
        }
        let (zillmer, until) = (reserves(&model, &policy, Method::Zillmer), contract.premium_months().min(60) as usize);
        assert_agree(&zillmer[..1], &[-0.03]);
        assert_agree(&zillmer[until..], &level[until..]);
    }

    #[test]
    fn whole_life_is_worth_one_at_zero_interest((mut model, policy) in case()) {
        (model.bases[0].interest, model.products[0].plan) = (Interest::Flat(0.0), Plan::WholeLife);
        let single = reserves(&model, &Policy { term_months: None, frequency: Frequency::Single, ..policy }, Method::Prospective);
        assert_agree(&single[1..], &vec![1.0; single.len() - 1]);
    }

    #[test]
    fn the_clock_counts_as_two_dates_do(issue in 0..20_000, valuation in 10_000..22_000) {
        let [issue, valuation] = [issue, valuation].map(|days| NaiveDate::from_epoch_days(days).unwrap());
        prop_assert_eq!(Clock::new(valuation).position(Issue::On(issue)), Some(Position::between(issue, valuation)));
    }
}

#[test]
fn a_steeply_negative_rate_costs_a_short_policy_no_precision() {
    let (mut model, policy) = case()
        .new_tree(&mut proptest::test_runner::TestRunner::deterministic())
        .map(|tree| proptest::strategy::ValueTree::current(&tree))
        .unwrap();
    (model.bases[0].interest, model.products[0].plan) = (Interest::Flat(-0.3), Plan::Term);
    let policy = Policy {
        term_months: Some(120),
        lives: [Some(Life { sex: Sex::Male, age: 20 }), None, None],
        mortality_factor: 1.0,
        ..policy
    };
    assert_agree(&reserves(&model, &policy, Method::Prospective), &summed_by_month(&model, &policy));
}

#[test]
fn month_ends_do_not_stick_and_leap_days_lose_no_year() {
    let position = |from: &str, to: &str| Position::between(from.parse().unwrap(), to.parse().unwrap());
    assert_eq!(position("2023-01-31", "2023-02-28"), Position::at(1));
    assert_eq!(position("2023-01-31", "2023-03-30"), Position { months: 1, fraction: 30.0 / 31.0 });
    assert_eq!(position("2020-02-29", "2021-02-28"), Position::at(12));
    assert_eq!(position("2020-02-29", "2024-02-28"), Position { months: 47, fraction: 30.0 / 31.0 });
}

#[test]
fn laws_integrate_their_force_over_the_year() {
    let integral = |force: &dyn Fn(f64) -> f64| {
        (0..10_000).map(|step| force(60.0 + (f64::from(step) + 0.5) / 1e4)).sum::<f64>() / 1e4
    };
    let laws: [(Law, &dyn Fn(f64) -> f64); 3] = [
        (Law::Makeham { a: 0.0, b: 3e-4, c: 1.07 }, &|age| 3e-4 * 1.07_f64.powf(age)),
        (Law::Makeham { a: 0.01, b: 0.02, c: 1.0 }, &|_| 0.03),
        (Law::Weibull { k: 2e-10, n: 4.5 }, &|age| 2e-10 * age.powf(4.5)),
    ];
    for (law, force) in laws {
        let table = law.table().unwrap();
        assert_agree(&table.path(60)[..1], &[1.0 - (-integral(force)).exp()]);
        assert_eq!((table.last_age(), table.path(130)), (130, &[1.0][..]));
    }
}

const MODEL: Vasicek = Vasicek { speed: 0.8, mean: 0.06, volatility: 0.012, initial: 0.02 };

#[test]
fn a_fit_recovers_the_parameters_of_a_long_series() {
    let (mut random, decay) = (rand::rngs::ChaCha8Rng::seed_from_u64(7), (-0.8_f64 / 12.0).exp());
    let noise = 0.012 * ((1.0 - decay * decay) / 1.6).sqrt();
    let next = |rate: &f64| {
        Some(0.06 + (rate - 0.06) * decay + noise * Distribution::<f64>::sample(&StandardNormal, &mut random))
    };
    let rates: Vec<f64> = std::iter::successors(Some(0.06), next).take(120_000).collect();
    let fitted = vasicek::fit(&rates, Step::Month, Estimator::Exact).unwrap().model;
    // Three standard errors each, for 10,000 years of data.
    assert!((fitted.speed - MODEL.speed).abs() < 0.04, "{fitted:?}");
    assert!((fitted.mean - MODEL.mean).abs() < 0.00045, "{fitted:?}");
    assert!((fitted.volatility - MODEL.volatility).abs() < 0.00008, "{fitted:?}");
}

#[test]
fn the_simulated_integral_has_its_exact_mean_and_variance() {
    // At a high speed, a month is long enough for any approximate step to show.
    for (model, months) in [(Vasicek { speed: 20.0, ..MODEL }, 1), (Vasicek { speed: 20.0, ..MODEL }, 3), (MODEL, 12)] {
        let simulation = Simulation { vasicek: model, paths: 20_000, seed: 3 };
        let integrals: Vec<f64> =
            (0..simulation.paths).map(|path| -simulation.discount_factors(path).nth(months).unwrap().ln()).collect();
        let (years, Vasicek { speed, mean, volatility, initial }) = (months as f64 / 12.0, model);
        let b = (1.0 - (-speed * years).exp()) / speed;
        let (expected, variance) =
            (mean * years + (initial - mean) * b, (volatility / speed).powi(2) * (years - b - speed * b * b / 2.0));
        let average = integrals.iter().sum::<f64>() / 2e4;
        assert!((average - expected).abs() < 3.0 * (variance / 2e4).sqrt());
        assert!(
            (integrals.iter().map(|integral| (integral - average).powi(2)).sum::<f64>() / 2e4 / variance - 1.0).abs()
                < 0.03
        );
    }
}
