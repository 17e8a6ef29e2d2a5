//! Published premiums and reserves, each to its last printed digit. `docs/validation.md` names the sources.

use crate::harness::*;

struct Case {
    scratch: Scratch,
    pipeline: String,
    policies: Table,
    reserves: Table,
}

impl Case {
    fn run(name: &str) -> Self {
        let (scratch, pipeline) = (Scratch::new(), project(&format!("pipelines/published/{name}.yaml")));
        scratch.cadangan(&["run", &pipeline, "--tables", &shared("tables"), "--tables", &shared("rates")]).ok();
        let [policies, reserves] = ["policies", "reserves"]
            .map(|table| Table::read(scratch.path(&format!("outputs/{name}/undated/{table}.parquet"))));
        Self { scratch, pipeline, policies, reserves }
    }

    fn premium(&self, id: &str, column: &str) -> f64 {
        self.policies.only("policy_id", id).sum(column)
    }

    fn reserves(&self, id: &str, method: &str) -> Vec<f64> {
        self.reserves.only("policy_id", id).numbers(method)
    }

    #[track_caller]
    fn assert_reserves(&self, id: &str, method: &str, years: impl IntoIterator<Item = usize>, printed: &str) {
        let reserves = self.reserves(id, method);
        assert_printed(years.into_iter().map(|year| reserves[year]), printed);
    }

    fn explain(&self, id: &str) -> Outcome {
        self.scratch.cadangan(&["explain", &self.pipeline, "--policy", id, "--tables", &shared("tables")])
    }
}

/// Each value, rounded as its printed form is, must be that form.
#[track_caller]
fn assert_printed(values: impl IntoIterator<Item = f64>, printed: &str) {
    let (values, printed): (Vec<f64>, Vec<&str>) = (values.into_iter().collect(), printed.split(' ').collect());
    assert_eq!(values.len(), printed.len());
    for (value, printed) in values.into_iter().zip(printed) {
        let decimals = printed.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        assert_eq!(format!("{value:.decimals$}"), printed);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn joint_life() {
    let case = Case::run("joint_life");
    assert_printed(["endowment", "term"].map(|id| case.premium(id, "net_premium")), "79666646.32 4062001.859");
    case.assert_reserves("endowment", "prospective", [1, 2], "80934341 164726383");
    case.assert_reserves("term", "prospective", [1, 2, 10, 14], "2569943.567 5121124.893 21850683.786 5791052.605");
    case.assert_reserves(
        "endowment",
        "illinois",
        1..=8,
        "62902458 148425235 236971421 328665701 423627215 522001844 623925348 729568300",
    );
    case.assert_reserves(
        "endowment",
        "illinois",
        9..=15,
        "839113865 952765259 985608492 1019677088 1055043764 1091787440 1130000000",
    );
    case.explain("endowment").prints(&["P > P20", "81,973,030.96"]);

    // The paper's Zillmer table is wrong; these follow from the definition.
    case.assert_reserves("endowment", "zillmer", [1, 2, 9], "71782606 156453049 840249689");
    assert_eq!(case.reserves("endowment", "zillmer")[10..], case.reserves("endowment", "prospective")[10..]);
    let [level, zillmer] = ["prospective", "zillmer"].map(|method| case.reserves("endowment_paid_throughout", method));
    for (level, zillmer) in level.into_iter().zip(zillmer) {
        assert_close(zillmer, (1.0 + 10.0 / 1130.0) * level - 10_000_000.0, 0.01);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn credit_life() {
    let case = Case::run("credit_life");
    assert_printed(case.policies.numbers("net_premium"), "1207407 2806012 1380033 7849617");
    case.assert_reserves("age_36_at_15.5", "prospective", 1..=8, "1090098 940090 767044 574344 379221 198018 56951 0");
    case.assert_reserves(
        "age_44_at_15.5",
        "prospective",
        1..=8,
        "2523452 2184109 1791349 1354811 898206 468755 134808 0",
    );
    case.assert_reserves(
        "age_36_at_10.26",
        "prospective",
        1..=8,
        "1223914 1037583 832353 613098 398233 204586 57908 0",
    );
    case.assert_reserves(
        "age_52_at_10.26",
        "prospective",
        1..=8,
        "6981533 5942734 4757235 3484633 2224308 1109747 302732 0",
    );
}

#[test]
fn loading_under_de_moivre() {
    let case = Case::run("de_moivre_loading");
    assert_printed(
        ["net_premium", "gross_premium", "loading"].map(|column| case.premium("term", column)),
        "1902045.36 2151832.69 249787.33",
    );
    case.explain("term").prints(&["0.26056", "6.84971"]);
}

#[test]
#[ignore = "needs ../shared"]
fn illinois_on_a_long_endowment() {
    let (case, years) = (Case::run("illinois_endowment"), [1, 10, 19, 20]);
    assert_printed(case.policies.numbers("net_premium"), "1965546.08 1933032.55");
    case.assert_reserves("male", "prospective", years, "1999364.42 25480233.60 62781213.94 68135035.64");
    case.assert_reserves("male", "illinois", years, "1271525.73 25008029.57 62721354.14 68135035.64");
    case.assert_reserves("female", "prospective", years, "1983686.99 25345768.55 62769247.76 68146791.43");
    case.assert_reserves("female", "illinois", years, "1384948.77 24957154.03 62720152.34 68146791.43");
    for sex in ["male", "female"] {
        let [level, illinois] = ["prospective", "illinois"].map(|method| case.reserves(sex, method));
        assert!((1..20).all(|year| illinois[year] < level[year] - 1000.0));
        assert_eq!(illinois[20..], level[20..]);
    }
}

#[test]
fn society_of_actuaries_questions() {
    let case = Case::run("soa_sult");
    case.assert_reserves("endowment_40", "fpt", [10], "180.107");
    case.explain("endowment_40").prints(&["fpt no test: α = c 0.50 16.22 360", "first year's cost of cover 0.000502"]);
    let annuity = |age: u32| {
        case.premium(&format!("single_{age}"), "net_premium") / case.premium(&format!("yearly_{age}"), "net_premium")
    };
    assert_printed([case.premium("single_35", "net_premium"), annuity(35), annuity(65)], "0.09653 18.9728 13.5498");
}

#[test]
#[ignore = "needs ../shared"]
fn vasicek_fits_to_bank_indonesia() {
    let fits = [
        ("year", "exact", [0.2343088853, 0.0479082393, 0.0094860067, 0.04, 0.1449444593]),
        ("year", "weighted", [0.2083030091, 0.0478804887, 0.0092849157, 0.04, 0.1449684185]),
        ("month", "exact", [0.1347686344, 0.0507391983, 0.0065375244, 0.055, 0.0176715190]),
        ("month", "weighted", [0.1406138467, 0.0510103160, 0.0065433875, 0.055, 0.0177683186]),
    ];
    for (step, estimator, expected) in fits {
        let window = ["--from", "2010-01-01", "--to", "2022-12-31", "--step", step, "--estimator", estimator, "--json"];
        let outcome =
            Scratch::new().cadangan(&[&["fit-rates", &shared("rates/bi_rate.csv")], &window[..]].concat()).ok();
        let fit: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        for (key, expected) in ["speed", "mean", "volatility", "initial", "mape"].into_iter().zip(expected) {
            assert_close(fit[key].as_f64().unwrap(), expected, 1e-9);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn fackler_on_the_fitted_path() {
    let (case, table) = (Case::run("fackler_vasicek"), Table::read(shared("tables/tmi_2019.csv")));
    let fitted = |year: usize| 0.0478804887 + (0.04 - 0.0478804887) * (-0.2083030091 * (year + 1) as f64).exp();
    for (sex, age) in [("male", 25), ("male", 35), ("female", 25), ("female", 35)] {
        let rates = &table.numbers(sex)[age..age + 10];
        for (basis, (premium, reserves)) in
            [("fitted", textbook_endowment(rates, fitted)), ("constant", textbook_endowment(rates, |_| 0.04))]
        {
            let id = format!("{sex}_{age}_{basis}");
            assert_close(case.premium(&id, "net_premium"), 1e7 * premium, 0.01);
            case.reserves(&id, "fackler")
                .into_iter()
                .zip(reserves)
                .for_each(|(ours, theirs)| assert_close(ours, 1e7 * theirs, 0.01));
        }
    }
}
