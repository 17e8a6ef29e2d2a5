//! What `explain` and `check` say of assumptions, funds, tabarru' and treaties.

use crate::harness::*;

fn explain(scratch: &Scratch, id: &str) -> Outcome {
    scratch.cadangan(&["explain", "pipeline.yaml", "--policy", id])
}

/// The figures that follow a label at the start of a line, in the grid whose title starts so.
#[track_caller]
fn figures(text: &str, title: &str, label: &str) -> Vec<f64> {
    let grid = text.split("\n\n").find(|grid| grid.starts_with(title)).unwrap_or_else(|| panic!("no {title}: {text}"));
    let row = grid.lines().skip(2).find_map(|line| line.trim().strip_prefix(&format!("{label} "))).unwrap();
    row.split_whitespace().filter_map(|figure| figure.replace(',', "").parse().ok()).collect()
}

#[test]
fn the_parts_and_the_treaties_are_those_of_the_reference_case() {
    let (scratch, expected) =
        (Scratch::projection(str::to_owned), Table::read(project("tests/projection/expected_policies.csv")));
    for id in ["00004", "00016", "00028", "00033", "00038"] {
        let (text, row) = (explain(&scratch, id).ok().stdout, expected.only("policy_id", id));
        let [gpv, units, tabarru, reinsured] =
            ["gpv", "gpv_units", "gpv_tabarru", "gpv_reinsured"].map(|own| row.sum(own));
        let now = |method| figures(&text, "Reserve at the valuation date", method);
        assert_all_close(&now("gpv"), &[gpv, reinsured, gpv - reinsured], 0.006);
        assert_all_close(&now("prospective"), &[row.sum("prospective"), 0.0, row.sum("prospective")], 0.006);
        let parts = [("units", units), ("tabarru'", tabarru), ("the company's own", gpv - units - tabarru)];
        assert_eq!(text.contains("gpv: its parts"), units != 0.0 || tabarru != 0.0);
        for (name, part) in parts.into_iter().filter(|&(_, part)| part != 0.0 && part != gpv) {
            assert_all_close(&figures(&text, "gpv: its parts", name), &[part], 0.006);
        }
    }
}

#[test]
fn assumptions_are_shown_by_year_and_by_state() {
    explain(&Scratch::projection(str::to_owned), "00018").prints(&[
        "years lapse in active lapse in ill extra_lapse commission",
        "5 8.0000% 1.0000% 0.0000% to 20.0000% 3.0000% 150,000.00 3.0000% 250,000.00 6-15 8.0000% 1.0000% 0.0000%",
        "death in ill (× 3): rate",
        // 0.75 × 1.6 × 0.99⁷ of the table's 0.0017, and 0.6 × (1 + 28 / 50) days in hospital.
        "5 1.118478 0.00190141 0.00570424 0.00040000 1.560000 0.93600000 0.00073000",
        "3.5000% a year, from 2025-12-31",
    ]);
}

#[test]
fn a_funds_steps_lead_from_one_month_to_the_next() {
    let scratch = Scratch::projection(str::to_owned);
    let text =
        explain(&scratch, "00039").prints(&["cannot pay the charges of month 157", "212,528.54 that is left"]).stdout;
    assert!(!text.contains("net premium"));
    let [before, paid_in, start, charges, withdrawal, invested, growth, fee, _, fund, _] =
        figures(&text, "The fund of one policy", "month 151")[..]
    else {
        panic!("{text}")
    };
    let by_hand = [before, 0.0115 * (201e6 - start) / 12.0 + 25_000.0, 0.002 * start, start - charges - withdrawal];
    assert_all_close(&[start - paid_in, charges, withdrawal, invested], &by_hand, 0.02);
    assert_close(growth, invested * (1.09_f64.powf(1.0 / 12.0) - 1.0), 0.02);
    assert_close(fund, invested + growth - fee, 0.02);
    assert_close(figures(&text, "The fund of one policy", "month 152")[0], fund, 0.0);

    let text = explain(&scratch, "00032").ok().stdout;
    let [before, paid_in, charges, withdrawal, growth, fee, bonus, fund, _] =
        figures(&text, "The fund of one policy", "year 10")[..]
    else {
        panic!("{text}")
    };
    assert_close(bonus, 1_380_000.0, 0.0);
    assert_close(fund, before + paid_in - charges - withdrawal + growth - fee + bonus, 0.04);
}

#[test]
fn commutation_columns_use_a_multiplier_that_varies() {
    let file = |name: &str| read(project(&format!("tests/projection/published/improvement/{name}")));
    let scratch = Scratch::new();
    scratch.write("pipeline.yaml", file("pipeline.yaml")).write("portfolio.csv", file("portfolio.csv"));
    let text = explain(&scratch, "1").prints(&["2 0.950000 3 0.902500", "29.85"]).stdout;
    // The SULT's rate at 71 is 0.011670.
    assert_close(figures(&text, "Commutation columns", "1")[0], 0.95 * 0.011670, 1e-6);
}

#[test]
fn check_describes_the_keys_and_every_entry() {
    let with_an_entry = "BERJANGKA: { plan: term, formulas: { loyalty: [1, 2] } }";
    let scratch = Scratch::projection(|pipeline| edit(pipeline, "BERJANGKA: { plan: term }", with_an_entry));
    scratch.cadangan(&["check", "pipeline.yaml"]).prints(&[
        "formula loyalty [1.0, 2.0] by policy year",
        "formula allocation [0.6,",
        "after a waiting period of 3 months",
        "the claim can be made again and again",
        "each death rate is multiplied by 3",
        "gives the participants' risk fund 0.1 * instalment",
        "fund paid_in adds allocation * instalment",
        "treaty illness_quota event illness, in KRITIS",
        "Product PAYDI, policy 00031, from the valuation date at best estimate",
        "active 1 51,400,000.00 30,051,492.06 544,051,492.06",
    ]);
}

#[test]
fn short_term_cover_shows_the_rows_own_terms() {
    let pipeline = "version: 1\nvaluation_date: 2026-11-30\nportfolio: policies.csv\nmethods: [prospective]\n\
        products: { G: { plan: short_term, commission: paid_away, claims_ratio: expected } }\n";
    let rows = "policy_id,issue_date,term_years,annual_premium,paid_away,expected\n\
        1,2026-03-01,1,3650000,0.2,0.9\n2,2026-03-01,1,3650000,0.1,0.5\n";
    let scratch = Scratch::with(pipeline, rows);
    let text =
        explain(&scratch, "1").prints(&["commission of 20.0000% = 728,000.00", "91,000.00 above the reserve"]).stdout;
    // The other row's surplus covers it.
    assert!(!text.contains("added in the liability"));
    explain(&scratch, "2").prints(&["commission of 10.0000% = 819,000.00", "364,000.00 below the reserve"]);
}
