//! Each kind of advice about a column is followed, and the figure that it leads to is checked.

use crate::harness::*;

/// Puts a `portfolio.…` setting that a message offers into a pipeline whose portfolio is `p.csv`.
fn follow(scratch: &Scratch, advice: &str) {
    scratch.change(
        "p.yaml",
        "portfolio: p.csv",
        &format!("portfolio: {{ path: p.csv, {} }}", advice.strip_prefix("portfolio.").unwrap()),
    );
}

fn table(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("t.csv", text);
    scratch
}

#[test]
fn two_sexes_are_offered_only_from_one_table() {
    let scratch = Scratch::fault("advice_pairs_wrong_sex");
    let text = read(scratch.path("t.csv"));
    for headers in ["qx_pria_2011,qx_pria_2019,qx_wanita_2011,qx_wanita_2019", "qx 2011,qx 2019,qy 2011,qy 2019"] {
        scratch.write("t.csv", edit(&text, "qx_pria_2011,qx_pria_2019,qx_wanita_2011,qx_wanita_2019", headers));
        let flags = scratch.commutation("t.csv", NO_FLAGS).exits(2, &[]).flags("--columns");
        let first = |sex: &str| scratch.rates("t.csv", &[flags.clone(), vec!["--sex".into(), sex.into()]].concat())[0];
        assert_eq!((first("male"), first("female")), (0.002, 0.0012), "{headers}");
    }
    let swapped = ["--columns", "male=qx_pria_2011,female=qx_pria_2019"];
    scratch
        .write("t.csv", &text)
        .commutation("t.csv", &swapped)
        .exits(0, &["`qx_pria_2019` is named as `female`, but its header says male"]);
    let unpaired = scratch
        .write("t.csv", edit(&text, "qx_wanita_2011,qx_wanita_2019", "qx_wanita_1999,qx_wanita_2023"))
        .commutation("t.csv", NO_FLAGS);
    assert_eq!(unpaired.exits(2, &[]).advice("--columns"), "--columns male=YOUR_HEADER --columns female=YOUR_HEADER");
}

#[test]
fn an_age_and_a_rate_are_offered_by_their_values() {
    for text in [
        "urut,leeftijd,kans\n1,0,0.002\n2,1,0.5\n3,2,1\n",
        "age,urut,kosong,kans\n40,1,,0.002\n41,2,,0.5\n42,3,,1\n",
        "age,levenden,kans\n40,1000,0.002\n41,998,0.5\n42,499,1\n",
        "age,overleving,kans\n40,0.998,0.002\n41,0.5,0.5\n42,0,1\n",
        "age,levenden\n40,1000\n41,998\n42,499\n",
    ] {
        let scratch = table(text);
        let flags = scratch.commutation("t.csv", NO_FLAGS).exits(2, &[]).flags("--columns");
        assert_eq!(scratch.rates("t.csv", &flags), [0.002, 0.5, 1.0], "{text}");
    }
    for text in ["age,urut\n40,1\n41,2\n42,3\n", "age,Mannen,Vrouwen\n40,0.002,0.001\n41,1,1\n"] {
        assert_eq!(
            table(text).commutation("t.csv", NO_FLAGS).exits(2, &[]).advice("--columns"),
            "--columns rate=YOUR_HEADER"
        );
    }
}

#[test]
fn tenors_are_offered_by_their_values() {
    let scratch = Scratch::with(
        &edit(PIPELINE, "methods: [prospective]", "methods: [gpv]\ngpv: { discount: { curve: c.csv } }"),
        POLICIES,
    );
    let advice = scratch
        .write("c.csv", "urut,spot,looptijd\n1,0.05,1\n2,0.06,5\n3,0.065,10\n")
        .run()
        .exits(2, &[])
        .advice("columns:");
    scratch.change("pipeline.yaml", "c.csv", &format!("c.csv, {advice}")).run().ok();
    assert_eq!(
        scratch.manifest()["model"]["gpv"][0]["discount"]["points"].to_string(),
        "[[1.0,0.05],[5.0,0.06],[10.0,0.065]]"
    );
}

#[test]
fn an_id_and_a_count_are_told_apart() {
    let scratch = Scratch::fault("advice_wrong_column");
    scratch
        .run_file("advised.yaml")
        .exits(0, &["`NO_POLS` is taken as `policy_id`, but it seems to be the number of policies"]);
    follow(&scratch, &scratch.run_file("p.yaml").exits(2, &[]).advice("portfolio.columns"));
    let count = scratch.run_file("p.yaml").ok().advice("portfolio.columns");
    scratch.change("p.yaml", "POL_NUMBER }", &format!("POL_NUMBER,{}", count.split_once('{').unwrap().1));
    assert_close(scratch.policies_of("p.yaml").sum("net_premium"), 599_330.22, 0.005);
    assert_eq!(Table::read(scratch.path("out/undated/inforce.parquet")).sum("count"), 10.0);
}

#[test]
fn the_hint_for_a_count_says_what_it_multiplies() {
    let scratch = Scratch::fault("count_hint");
    let outcome = scratch.run_file("p.yaml").exits(0, &["sum assured and premium are then multiplied"]);
    let (pipeline, reserve) = (read(scratch.path("p.yaml")), 250e6 * 182.0 / 365.0);
    for (start, policies) in [("portfolio.columns: { count: J", 1000.0), ("portfolio.columns: { count: null", 1.0)] {
        let setting = outcome.advice(start).replace("portfolio.", "p.csv, ");
        scratch.write("p.yaml", edit(&pipeline, "p.csv", &setting)).run_file("p.yaml").quiet();
        assert_close(
            Table::read(scratch.path("out/2026-10-31/policies.parquet")).sum("prospective") / policies,
            reserve,
            1e-3,
        );
    }
}

#[test]
fn a_second_column_for_one_field_is_named() {
    let scratch = Scratch::fault("second_frequency_column");
    follow(
        &scratch,
        &scratch.run_file("p.yaml").exits(0, &["`PaymentMode`", "`PremFreq`"]).advice("portfolio.columns"),
    );
    assert_close(scratch.policies_of("p.yaml").sum("net_premium"), 7_767_857.91, 0.005);

    let with = |headers: &str, cells: &str| {
        Scratch::with(PIPELINE, format!("policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,{headers}\n1,TERM,male,35,2020-03-04,20,1,{cells}\n")).run()
    };
    with("premium_years,PremPayPeriod", "20,10").exits(0, &["`premium_years` is taken", "`PremPayPeriod`"]);
    with("premium_years,PremPayMonths", "10,120").quiet();
    with("PaymentMode,PremFreq", "monthly,12").quiet();
    with("PaymentMode,PremFreq", "1,").quiet();
    let coded = with("PremFreq", "Q").exits(0, &["`PremFreq`", "translate them"]);
    assert!(!coded.stderr.contains("portfolio.columns"));
}
