//! A mistake in an assumption, a fund or a treaty stops the run. A miss or a figure out of range rejects its row.

use crate::harness::*;

#[test]
fn a_mistake_is_named_with_its_line_and_a_remedy() {
    for (old, new, words) in [
        ("POWER(0.99, calendar_year - 2019)", "POWER(0.99, improvement)", &["line 10", "form a loop", "PREVIOUS"][..]),
        (
            "POWER(0.99, calendar_year - 2019)",
            "POWER(0.99, month)",
            &["gpv.mortality.multiplier", "cannot use `month`"],
        ),
        ("POWER(0.99, calendar_year - 2019)", "POWER(0.99,", &["line 10", "formulas.improvement"]),
        ("  smoking:", "  idle: one\n  one: other\n  other: one + 1\n  smoking:", &["form a loop"]),
        (
            "  KREDIT:",
            "  G: { plan: short_term, commission: issue_age / 100 }\n  KREDIT:",
            &["G.commission", "no insured life"],
        ),
        ("  smoking:", "  fund: 1\n  smoking:", &["line 9", "already has a meaning"]),
        ("IF(month = premium_months, 0.2, 0)", "20", &["gpv.extra_lapse", "For 20%, write 0.2"]),
        ("IF(month = premium_months, 0.2, 0)", "claim", &["for the product `BERJANGKA`", "known only in a treaty"]),
        ("IF(month = premium_months, 0.2, 0)", "market_return", &["known only in a product with a `fund`"]),
        ("IF(month = premium_months, 0.2, 0)", "chanel", &["gpv.extra_lapse", "`chanel` is not a name"]),
        ("per_claim: 250000", "per_claim: 250.000", &["gpv.expenses.per_claim", "Write 250000"]),
        ("as_of: 2025-12-31", "as_of: 31/12/2025", &["year-month-day"]),
        ("state = 'ill'", "state = 'Ill'", &["gpv.products.KRITIS.lapse", "`active`, `ill`"]),
        ("paid_in: 0.9 * instalment", "paid_in: 0.01 * fund_start", &["TABUNGAN.fund.paid_in", "use `bonus`"]),
        ("fee: 0.015", "fee: 0.001 * fund", &["PAYDI.fund.fee", "Use `fund_start`"]),
        ("fee: 0.015", "fee: 1.5", &["PAYDI.fund.fee", "For 1.5%, write 0.015"]),
        ("growth: 0.09", "growth: [0.05, 9]", &["PAYDI_SYARIAH.fund.growth", "For 9%, write 0.09"]),
        ("guaranteed_until: 84", "guaranteed_until: 12 * age", &["cannot change with time"]),
        (
            "value: fund_value\n      paid_in: 0.9",
            "value: fund_value * age\n      paid_in: 0.9",
            &["one figure for each row"],
        ),
        ("value: fund_value\n      paid_in: 0.9", "value: Fund\n      paid_in: 0.9", &["fund_value: Fund"]),
        ("life = 1", "life + 1 = 'Y'", &["`life` has a meaning of its own here"]),
        ("IF(month = premium_months, 0.2, 0)", "lapse.csv", &["gpv.extra_lapse", "{ path: lapse.csv, by:"]),
        (
            "waived: { premium_share: 0",
            "waived: { premium_share: 'IF(fund_start > 5, 0, 1)'",
            &["cannot depend on the fund"],
        ),
        ("tabarru: cost\n", "tabarru: { path: rates.csv }\n", &["Put the table under `formulas`"]),
        ("charges: cost + 25000", "charges: PREVIOUS(cost)", &["PREVIOUS cannot take"]),
        ("death: 0.5 * sum_assured,", "death: { pay: 1, after: 2 },", &["death.after", "a death can always happen"]),
        (
            "hospital: sum_assured / 1000",
            "hospital: { pay: 1, then: ill }",
            &["hospital.then", "leaves the policy in its state"],
        ),
        ("hospital: sum_assured / 1000", "mortality_factor: 2", &["this is for another state"]),
        ("mortality_factor: 3", "mortality_factor: age / 20", &["cannot change with time"]),
        ("table: 0.6", "table: 2000", &["frequencies.hospital", "limit of 1000"]),
        ("event: illness", "event: accident", &["illness_quota", "cannot be reinsured on its own"]),
        ("products: [KRITIS]", "products: [DWIGUNA]", &["`DWIGUNA` has no event `illness`"]),
        ("products: [KRITIS]", "products: [KRITS]", &["`KRITIS`"]),
        ("pays: 0.4 * claim", "pays: 0.4 * pays", &["known only in a treaty's `premium`"]),
        ("  discount: { curve: curve.csv }\n", "", &["gpv.discount", "`BERJANGKA` needs it"]),
        ("mortality: 0.25", "mortality: 25", &["sensitivities.capital.margins.mortality", "write 0.1"]),
        ("fund_multiplier: 0.7", "fund_multiplier: -0.3", &["fund_multiplier", "0 or more"]),
    ] {
        let scratch = Scratch::projection(|pipeline| edit(pipeline, old, new));
        scratch.run().exits(2, words);
        assert!(!scratch.path("out").exists(), "{new}");
    }
}

#[test]
fn a_miss_or_a_figure_out_of_range_rejects_only_its_rows_and_names_the_table_and_the_key() {
    let whole = Scratch::projection(without_shocks).valued("policies");
    for (file, old, new, ids, words) in [
        (
            "lapse.csv",
            "DWIGUNA,bank",
            "DWIGUNA,branch",
            "00006 00009 00010",
            ["DWIGUNA | bank | 1", "lapse.csv has no value"],
        ),
        ("lapse.csv", "KREDIT,agency,", "KREDIT,agency,2", "00011", ["lapse.csv has 20.", "key `KREDIT | agency | 1`"]),
        ("products.csv", "BONUS,", "BONUS,-", "00021 00022 00023 00024 00025", ["is not a multiplier", "key `BONUS`"]),
        ("policies.csv", "00043,TABUNGAN,active,,bank", "00043,TABUNGAN,active,,", "00043", ["channel", "Fill it in"]),
    ] {
        let scratch = Scratch::projection(|pipeline| {
            edit(&without_shocks(pipeline), ": policies.csv", ": { path: policies.csv, max_rejects: 9 }")
        });
        scratch.change(file, old, new).run().ok();
        let exceptions = Table::read(scratch.result("exceptions.csv"));
        assert_eq!(exceptions.texts("policy_id").join(" "), ids);
        assert!(words.iter().all(|word| exceptions.rows[0].join(" ").contains(word)), "{:?}", exceptions.rows[0]);

        let rest: Vec<_> = whole.rows.iter().filter(|row| !ids.contains(&row[1])).cloned().collect();
        let policies = scratch.table("policies");
        assert_eq!(policies.rows, rest);
        assert_close(scratch.table("cashflows").sum("present_value"), policies.sum("gpv"), 1e-3);
        assert_close(scratch.table("liability").only("method", "gpv").sum("reserve"), policies.sum("gpv"), 1e-3);
    }
}

#[test]
fn a_key_with_another_header_is_offered_its_setting_and_a_monthly_lapse_is_doubted() {
    let with = |lapse: &str| {
        Scratch::with(
            &format!("{}gpv: {{ discount: 0.05, {lapse} }}\n", edit(PIPELINE, "[prospective]", "[gpv]")),
            POLICIES,
        )
    };
    let scratch = with("lapse: { path: lapse.csv, by: [product], value: rate }");
    let advice =
        scratch.write("lapse.csv", "Jenis,rate\nTERM,0.1\nENDOW,0.1\n").run().exits(2, &["Jenis"]).advice("columns");
    scratch.change("pipeline.yaml", "value: rate", &format!("value: rate, {}", advice.replace("HEADER", "Jenis")));
    assert_eq!(scratch.valued("policies"), with("lapse: 0.1").valued("policies"));

    with("extra_lapse: [0, 0.2, 0]").run().exits(0, &["gpv.extra_lapse", "in every month of its year"]);
}

#[test]
fn a_discount_is_needed_only_where_it_is_used() {
    let pipeline = edit(PIPELINE, "[prospective]", "[gpv]");
    let by_product = "gpv: { products: { TERM: { discount: 0.05 }, ENDOW: { discount: 0.06 } } }";
    Scratch::with(&format!("{pipeline}{by_product}"), POLICIES).run().ok();

    let policies = POLICIES.lines().zip(["segment", "a", "", "a"]).map(|(row, segment)| format!("{row},{segment}\n"));
    let by_segment = Scratch::with(
        &format!("{pipeline}gpv: {{ segments: {{ a: {{ discount: 0.05 }} }} }}"),
        policies.collect::<String>(),
    );
    by_segment.run().exits(3, &["line 3", "only the segments have a `discount`"]);
}

#[test]
fn input_past_the_limits_is_refused() {
    let each = |count: usize, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    let pipeline = edit(PIPELINE, "[prospective]", "[gpv]") + "gpv: { discount: 0.05, lapse: f0 }\n";
    let chain = |last: &str| each(199, &|n| format!("  f{n}: f{} + 0\n", n + 1)) + &format!("  f199: {last}\n");
    let treaties = |count: usize| each(count, &|n| format!("  t{n}: {{ pays: f1 }}\n"));
    let long = format!(
        "{}0",
        "0.00000000000000000000000000000000000000000000000000000000000000000000000000000000000000000001 + ".repeat(90)
    );
    let many_products = edit(
        &pipeline,
        "products:\n",
        &format!("products:\n{}", each(2500, &|n| format!("  P{n}: {{ plan: term }}\n"))),
    );
    for (text, words) in [
        (format!("{pipeline}formulas:\n{}  more: 1\n", chain("0")), "limit of 200"),
        (format!("{pipeline}formulas:\n{}reinsurance:\n{}", chain("0"), treaties(21)), "limit of 20."),
        (format!("{many_products}formulas:\n  f0: {long}\n"), "limit of 20,000,000 bytes"),
    ] {
        Scratch::with(&text, POLICIES).run().exits(2, &[words]);
    }

    let states =
        each(19, &|n| format!("      s{n}: {{ premium_share: 1, death: 1, ill: {{ then: s{} }} }}\n", (n + 1) % 19));
    let product = format!("  TERM:\n    plan: term\n    benefits: {{ ill: {{ then: s0 }} }}\n    states:\n{states}");
    let text = edit(
        &edit(&pipeline, "  TERM: { plan: term }\n", &product),
        "interest: 0.05",
        "interest: 0.05, incidence: { ill: 0.1 }",
    );
    let by_state = format!("{text}formulas:\n{}", chain("IF(state = 's1', 0.1, 0)"));
    Scratch::with(&by_state, POLICIES).run().exits(2, &["limit of 3000 columns"]);
}
