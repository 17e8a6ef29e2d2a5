//! Tables as people keep them: `where`, `skip`, `bands`, `default`, `take`, and look-ups that are shaped and added up.

use crate::harness::*;

const BOOK: &str = "\
policy_id,product,sex,issue_age,issue_date,term_years,sum_assured,channel
1,TERM,male,32,2020-03-04,20,1000,AGENCY
2,TERM,female,44,2018-12-25,15,250000,BANK
3,TERM,male,65,2024-02-29,10,1500,AGENCY
";

fn with_table(keys: &str, table: &str, death: &str) -> Scratch {
    let product =
        format!("{{ plan: term, formulas: {{ k: {{ path: t.csv, {keys} }} }}, benefits: {{ death: \"{death}\" }} }}");
    let scratch = Scratch::with(&edit(PIPELINE, "{ plan: term }", &product), BOOK);
    scratch.write("t.csv", table);
    scratch
}

/// The table gives, on both engines and in a stored result, what the formula does.
#[track_caller]
fn assert_like(scratch: &Scratch, formula: &str) {
    let written = Scratch::with(
        &edit(PIPELINE, "{ plan: term }", &format!("{{ plan: term, benefits: {{ death: \"{formula}\" }} }}")),
        BOOK,
    );
    let expected = written.valued("policies").numbers("prospective");
    for flags in [&["--plain"][..], &[]] {
        scratch.run_with(flags).quiet();
        assert_all_close(&scratch.policies().numbers("prospective"), &expected, 1e-12);
    }
    let month = format!("out/{DATE}");
    scratch.cadangan(&["movement", &month, &month, "--output", "moved"]).ok();
    assert_close(
        Table::read(scratch.path("moved/movement.parquet")).only("step", "opening").sum("amount"),
        expected.iter().sum(),
        1e-9,
    );
}

#[test]
fn a_products_table_takes_every_key() {
    let by_age = "CASE WHEN age < 40 THEN 1 WHEN age < 65 THEN 2 ELSE 3 END";
    let by_year = "IF(issue_age < 40, 0, 10) + LEAST(policy_year, 3)";
    for (keys, table, formula) in [
        ("by: [age], value: k, bands: [age]", "age,k\n65,3\n0,1\n40,2\n", by_age),
        ("by: [age], value: k", "age,k\n0-39,1\n40 - 64,2\n65+,3\n", by_age),
        ("by: [age], value: k", "usia,age,k\nmuda,<40,1\ndewasa,40 s/d 64,2\ntua,65 ke atas,3\n", by_age),
        ("by: [age], value: k", "age,k\ns/d 39,1\nusia 40 - 64 tahun,2\ndi atas 64 tahun,3\n", by_age),
        ("by: [age], value: k, default: 2", "age,k\n0-39,1\n>=65,3\n", by_age),
        (
            "by: [age], value: k, bands: [age], columns: { age: Usia, k: Tarif }, skip: 1, unit: per_mille",
            "Usia,Tarif\n(tahun),(permil)\n0,1000\n40,200%\n65,3000\n",
            by_age,
        ),
        (
            "by: [age], value: k, bands: [age], where: { id: B }, fill_down: [id]",
            "id,age,k\nA,0,9\nB,0,1\n,40,2\n,65,3\nC,0,9\n",
            by_age,
        ),
        (
            "by: [age], value: k, bands: [age], where: { at: '{valuation_date}' }",
            "at,age,k\n31/10/2026,0,9\n30/11/2026,0,1\n30/11/2026,40,2\n30/11/2026,65,3\n",
            by_age,
        ),
        (
            "by: [issue_age], across: policy_year, bands: [issue_age, policy_year]",
            "issue_age,1,2,3\n0,1,2,3\n40,11,12,13\n",
            by_year,
        ),
        (
            "by: [issue_age], across: policy_year, bands: [issue_age, policy_year], columns: { issue_age: \"issue_age|x\" }",
            "issue_age|x,1,2,3\n0,1,2,3\n40,11,12,13\n",
            by_year,
        ),
        (
            "by: [issue_age], across: policy_year, ignore: [note]",
            "issue_age,Tahun 1,Tahun 2,Tahun 3 dst,note\n0-39,1,2,3,a\n40+,11,12,13,b\n",
            by_year,
        ),
        (
            "by: [issue_age], across: policy_year, bands: [issue_age, policy_year]",
            "issue_age,1,2,3\n0,1,2,\n40,11,12,13\n",
            "IF(issue_age < 40, LEAST(policy_year, 2), 10 + LEAST(policy_year, 3))",
        ),
        (
            "by: [channel, age], value: k, bands: [age]",
            "channel,age,k\nAGENCY,0,1\nBANK,0,2\nBANK,50,3\n",
            "IF(channel = 'BANK', IF(age < 50, 2, 3), 1)",
        ),
        (
            "by: [sum_assured], value: k",
            "sum_assured,k\n0-1.000,1\n1.001-1.000.000,2\n",
            "IF(sum_assured <= 1000, 1, 2)",
        ),
        (
            "by: [issue_date], value: k, bands: [issue_date]",
            "issue_date,k\n01/01/2000,1\n29/02/2024,2\n",
            "IF(issue_age = 65, 2, 1)",
        ),
        ("by: [policy_id], value: k", "policy_id,k\n1,1\n2-3,2\n", "IF(issue_age = 32, 1, 2)"),
    ] {
        assert_like(&with_table(keys, table, "k"), formula);
    }
    let (keys, table) = ("by: [policy_year], value: k, default: null", "policy_year,k\n1,5\n");
    assert_like(&with_table(keys, table, "COALESCE(k, 7)"), "IF(policy_year = 1, 5, 7)");
    with_table(keys, table, "k").run().exits(3, &["COALESCE(k"]);
}

#[test]
fn several_bands_are_matched_in_the_order_listed() {
    let table = "issue_age,term_years,k\n0,0,1\n0,15,2\n40,0,3\n";
    let keys = |order: &str| format!("by: [issue_age, term_years], value: k, bands: [{order}]");
    assert_like(&with_table(&keys("issue_age, term_years"), table, "k"), "IF(issue_age < 40, 2, 3)");
    assert_like(&with_table(&keys("term_years, issue_age"), table, "k"), "IF(term_years >= 15, 2, 3)");
}

#[test]
fn a_table_that_could_be_misread_says_so() {
    for (keys, table, code, words) in [
        ("by: [age], value: k", "age,k\n0-40,1\n40-99,2\n", 3, "lies in two bands of t.csv: `0-40` and `40-99`"),
        ("by: [age], value: k", "age,k\n0,1\n40,2\n", 3, "`bands` or a `default`"),
        ("by: [age], value: k, bands: [age]", "age,k\n35,1\n", 3, "has no value for"),
        ("by: [age], value: k, bands: [year]", "age,k\n0,1\n", 2, "not a key of the table"),
        ("by: [sex], value: k, bands: [sex]", "sex,k\nmale,1\n", 2, "cannot have bands"),
        ("by: [age], value: k, bands: [age]", "age,k\n0,1\nold,2\n", 2, "line 3, column `age`: `old` is not a band"),
        ("by: [age], value: k, bands: [age]", "age,k\n0,1\n40,\n", 3, "has no value for"),
        (
            "by: [issue_age], across: policy_year, bands: [issue_age]",
            "issue_age,1,2+\n0,1,9\n40,4,\n",
            3,
            "`44 | 2` is a key",
        ),
        (
            "by: [age], across: policy_year, bands: [age, policy_year]",
            "age,1,2,3\n0,1,,3\n",
            0,
            "the band before it goes on",
        ),
        ("by: [age], value: k", "age,k\n0-39,1\n40-64,2\nlansia,3\n", 2, "line 4, column `age`: `lansia`"),
        (
            "by: [channel], value: k, default: 1",
            "channel,k\nAGENCY,1\nBANK,1\nBank.,2\n",
            0,
            "`Bank.` is not the same key as `BANK` on line 3",
        ),
        ("by: [age], value: k, bands: [age], skip: 1", "age,k\n0,1\n1,2\n", 0, "has figures as the data do"),
        ("by: [age], value: k, bands: [age], where: { id: B }", "id,age,k\nA,0,1\n", 2, "The choices are `A`"),
        ("by: [age], value: k, bands: [age], where: { id: A }", "id,age,k\nA,0,1\n,40,2\n", 0, "`fill_down: [id]`"),
        ("by: [age], value: k, bands: [age], where: { id: A }", "id,age,k\nA,0,1\na,40,2\n", 0, "differs only in case"),
        ("by: [age], value: k, bands: [age], where: { id: A }", "id,age,k\nA,0,1\nB,C,40,2\n", 2, "4 fields"),
        ("by: [age], value: k, ignore: [k]", "age,k\n0,1\n", 2, "is under `ignore` too"),
        ("by: [age], value: k, default: 150.000", "age,k\n0,1\n", 2, "could be 150 or 150000"),
    ] {
        with_table(keys, table, "k").run().exits(code, &[words]);
    }
}

#[test]
fn a_message_offers_the_setting_that_reads_a_products_table() {
    for (table, code, start) in [
        ("age,k\n(tahun),(Rp)\n0+,2\n", 2, "skip:"),
        ("id,age,k\nA,0+,2\nB,0+,9\n", 2, "where:"),
        ("Umur,1+\n0+,2\n", 0, "columns:"),
    ] {
        let scratch =
            with_table(if code == 0 { "by: [age], across: policy_year" } else { "by: [age], value: k" }, table, "k");
        let advice = scratch.run().exits(code, &["t.csv, line"]).advice(start);
        assert_like(scratch.change("pipeline.yaml", "t.csv", &format!("t.csv, {advice}")), "2");
    }
}

#[test]
fn a_message_offers_the_setting_that_reads_a_table_of_rates() {
    for (folder, start, woman_of_40) in [("rows_under_header", "--skip", 0.0012), ("table_extra_key", "--where", 0.001)]
    {
        let scratch = Scratch::fault(folder);
        let flags = scratch.commutation("t.csv", NO_FLAGS).exits(2, &[]).flags(start);
        assert_eq!(scratch.rates("t.csv", &[flags, vec!["--sex".into(), "female".into()]].concat())[0], woman_of_40);
    }
    let scratch = Scratch::new();
    assert_eq!(
        scratch.write("t.csv", "age,qx\n\n(years),(per 1000)\n40,0.5\n41,0.9\n").rates("t.csv", &["--skip", "1"])[0],
        0.0005
    );
    assert_eq!(scratch.write("t.csv", "age,qx\n\n40,0.5\n41,0.9\n").rates("t.csv", &["--skip", "1"])[0], 0.5);

    for units in [",per 1000,", ",promil,promil", "(tahun),(o/oo),(o/oo)", ",x 10^-3,"] {
        let flags = ["--skip", "1", "--sex", "female"];
        assert_eq!(
            scratch
                .write("t.csv", format!("Usia,Pria,Wanita\n{units}\n40,0.5,0.3\n41,0.9,0.8\n"))
                .rates("t.csv", &flags)[0],
            0.0003,
            "{units}"
        );
    }
    assert_eq!(
        scratch.write("t.csv", "age,qx,satuan\n40,0.5,per 1000\n41,0.9,per 1000\n").rates("t.csv", NO_FLAGS)[0],
        0.0005
    );
    scratch
        .write("t.csv", "age,qx (%)\n40,0.2%\n41,0.003\n")
        .commutation("t.csv", NO_FLAGS)
        .exits(0, &["line 3", "does not have the same unit"]);

    let history = "series,date,rate\nA,2021-01,8\nA,2021-02,7\nA,2021-03,6.5\nA,2021-04,5.5\nA,2021-05,5.75\nB,2021-01,2\nB,2021-02,3\n";
    let flags = scratch.write("h.csv", history).cadangan(&["fit-rates", "h.csv"]).exits(2, &[]).flags("--where");
    scratch.cadangan(&["fit-rates", "h.csv", &flags[0], &flags[1]]).prints(&["5 points", "initial 0.0575"]);

    let scratch = Scratch::with(
        &edit(PIPELINE, "methods: [prospective]", "methods: [gpv]\ngpv: { discount: { curve: c.csv } }"),
        POLICIES,
    );
    scratch.write("c.csv", "ccy,tenor,spot\n,(months),(%)\nIDR,6,5\nIDR,24,6\nUSD,6,3\nUSD,24,4\n");
    for start in ["skip:", "where:"] {
        let advice = scratch.run().exits(2, &[]).advice(start);
        scratch.change("pipeline.yaml", "c.csv", &format!("c.csv, {advice}"));
    }
    scratch.run().ok();
    assert_eq!(scratch.manifest()["model"]["gpv"][0]["discount"]["points"].to_string(), "[[0.5,0.05],[2.0,0.06]]");

    let pipeline = edit(PIPELINE, "methods: [prospective]", "methods: [gpv]\ngpv: { discount: { curve: c.csv } }");
    for (first, second) in [("forward", "spot"), ("2026-10-31", DATE)] {
        scratch.write("pipeline.yaml", &pipeline).write(
            "c.csv",
            format!("k,tenor,rate\n{first},1,0.04\n{first},2,0.04\n{second},1,0.05\n{second},2,0.06\n"),
        );
        assert!(scratch.run().exits(2, &[]).advice("where:").contains(second));
    }
    scratch
        .change("c.csv", "2026-10-31", "forward")
        .change("pipeline.yaml", "c.csv", "c.csv, where: { k: forward }")
        .run()
        .exits(2, &["forward rates"]);
}

#[test]
fn incidence_may_be_in_bands_and_mortality_may_not() {
    let scratch = Scratch::fault("banded_incidence");
    let (pipeline, advice) = (read(scratch.path("p.yaml")), scratch.run_file("p.yaml").exits(2, &[]).advice("bands:"));
    let premium = |keys: &str, table: &str| {
        scratch
            .write("p.yaml", edit(&pipeline, "ci.csv", &format!("{{ table: ci.csv{keys} }}")))
            .write("ci.csv", table)
            .policies_of("p.yaml")
            .sum("net_premium")
    };
    assert_close(premium(&format!(", {advice}"), &read(scratch.path("ci.csv"))), 164_648.61, 0.005);
    assert_close(premium("", "age,qx\n30-34,0.0011\n35-39,0.0018\n40+,0.0029\n"), 164_648.61, 0.005);
    assert_close(
        premium(", default: 0.0018, unit: per_mille", "age,qx\n30-34,1.1\n40,2.9\n41,2.9\n"),
        164_648.61,
        0.005,
    );
    let from_and_to = "usia_awal,usia_akhir,qx\n0,34,0.0011\n35,39,0.0018\n40,44,0.0029\n45,49,0.0041\n";
    let named = scratch
        .write("p.yaml", &pipeline)
        .write("ci.csv", from_and_to)
        .run_file("p.yaml")
        .exits(2, &[])
        .advice("columns:");
    assert_close(premium(&format!(", {named}, {advice}"), from_and_to), 164_648.61, 0.005);
    scratch
        .change("p.yaml", "age: usia_awal, ignore: usia_akhir", "age: usia_akhir, ignore: usia_awal")
        .run_file("p.yaml")
        .exits(2, &["where each band ends"]);
    scratch.change("p.yaml", &format!(", columns: {{ age: usia_akhir, ignore: usia_awal }}, {advice}"), "");
    scratch
        .write("ci.csv", "age,qx\n30-35,0.0011\n35+,0.0018\n")
        .run_file("p.yaml")
        .exits(2, &["line 3", "has age 35, as the band on line 2 does"]);
    scratch
        .change("p.yaml", "mortality: sult", "mortality: { table: ci.csv, bands: [age] }")
        .run_file("p.yaml")
        .exits(2, &["`bases.b.mortality.bands`", "every age"]);
}

fn with_lookup(keys: &str, table: &str) -> Scratch {
    let scratch = Scratch::with(
        &format!("{PIPELINE}  lookups: [{{ path: t.csv, {keys} }}]\nreports: {{ group_by: [k] }}\n"),
        BOOK,
    );
    scratch.write("t.csv", table).write("prices.csv", "fund;price\nA;1,5\nB;1.000\n");
    scratch
}

#[test]
fn a_look_up_takes_every_key() {
    let priced =
        "by: [policy_id], lookups: [{ path: prices.csv, by: [fund] }], formulas: { k: units * price }, sum: [k]";
    for (keys, table, expected) in [
        ("by: [issue_age], bands: [issue_age]", "issue_age,k\n0,a\n44,b\n66,c\n", ["a", "b", "b"]),
        ("by: [channel, issue_age]", "channel,issue_age,k\nAGENCY,0-64,a\nAGENCY,65+,b\nBANK,44,c\n", ["a", "c", "b"]),
        (
            "by: [issue_date], bands: [issue_date]",
            "issue_date,k\n1 Jan 2000,old\n4 Mar 2020,new\n",
            ["new", "old", "new"],
        ),
        ("by: [channel], default: none", "channel,k\nBANK,b\n", ["none", "b", "none"]),
        ("by: [channel], default: null", "channel,k\nBANK,b\n", ["", "b", ""]),
        ("by: [channel], default: { k: 1.5 }", "channel,j,k\nBANK,a,2\n", ["1.5", "2", "1.5"]),
        (
            "by: [channel], columns: { channel: Saluran, k: Tarif }, unit: per_cent",
            "Saluran,Tarif\nBANK,2.5\nAGENCY,40%\n",
            ["0.4", "0.025", "0.4"],
        ),
        ("by: [channel], take: [k]", "channel,sum_assured,k\nBANK,1,b\nAGENCY,1,a\n", ["a", "b", "a"]),
        (
            "by: [channel], ignore: [sex], where: { year: [2025, 2026] }",
            "year,channel,sex,k\n2024,BANK,M,x\n2025,BANK,M,b\n2026,AGENCY,M,a\n",
            ["a", "b", "a"],
        ),
        ("by: [channel], formulas: { channel: UPPER(channel) }", "channel,k\nBank,b\nAgency,a\n", ["a", "b", "a"]),
        (
            "by: [channel], unit: per_cent, formulas: { k: 1 + v }",
            "channel,v\nBANK,5\nAGENCY,50%\n",
            ["1.5", "1.05", "1.5"],
        ),
        (
            "by: [policy_id], sum: [k], fill_down: [policy_id]",
            "policy_id,fund,k\n1,A,2\n,B,3\n,Subtotal,5\n2,Total Return,4\n3,A,1\n,,10\n",
            ["5", "4", "1"],
        ),
        ("by: [policy_id], sum: [k]", "policy_id,fund,k\n1,A,2\n1,Jumlah,2\n2,A,4\n3,A,1\n,,7\n", ["2", "4", "1"]),
        (&format!("{priced}, default: 0"), "policy_id,fund,units\n1,A,2\n3,B,1\n1,B,3\n9,C,1\n", ["3003", "0", "1000"]),
    ] {
        assert_eq!(with_lookup(keys, table).policies_of("pipeline.yaml").texts("k"), expected, "{keys}");
    }
    for (keys, table, code, words) in [
        (
            priced,
            "policy_id,fund,units\n1,A,2\n2,A,1\n2,C,1\n3,A,1\n",
            3,
            "t.csv, line 4, column `fund`: `C` has no match in the look-up prices.csv",
        ),
        (
            priced,
            "policy_id,fund,units\n1,A,2\n2,A,1\n2,B,\n3,A,1\n",
            3,
            "t.csv, line 4, column `k`: an empty cell is not a number to add up",
        ),
        (priced, "policy_id,fund,units\n1,A,2\n,B,1\n2,A,1\n", 2, "`fill_down: [policy_id]`"),
        (
            "by: [channel], sum: [k], take: [j]",
            "channel,j,k\nBANK,a,1\nBANK,b,1\nAGENCY,a,1\n",
            3,
            "differs from line 2",
        ),
        ("by: [channel]", "channel,k\nBANK,1\nBANK,2\nAGENCY,1\n", 2, "name its column under `sum`"),
        ("by: [issue_age]", "issue_age,k\n0-44,a\n44+,b\n", 2, "overlaps `0-44` on line 2"),
        (
            "by: [issue_age], bands: [issue_age]",
            "issue_age,k\n0,a\n,b\n",
            2,
            "line 3, column `issue_age`: an empty cell is not a band",
        ),
        ("by: [channel], unit: per_cent", "channel,k,fee\nBANK,5,150000\n", 2, "`unit` needs one column of numbers"),
        (
            "by: [policy_id], sum: [k]",
            "policy_id,fund,k\n1,A,2\n1,Total,3\n2,A,4\n3,A,1\n",
            3,
            "is a total, but not of the rows above it",
        ),
        (
            "by: [policy_id], sum: [k], fill_down: [policy_id]",
            "policy_id,k\n1,2\n2,4\n3,1\n,7\n",
            0,
            "If it is their total",
        ),
        ("by: [issue_age], default: x", "issue_age,k\n0-39,a\n40-64,b\nlansia,c\n", 0, "`lansia` is not a range"),
        ("by: [channel], bands: [channel], default: x", "channel,k\n1,a\n", 3, "cannot be placed in the bands"),
        ("by: [channel], default: { j: 1 }, take: [k]", "channel,j,k\nBANK,1,1\n", 2, "does not add"),
    ] {
        with_lookup(keys, table).run().exits(code, &[words]);
    }
}

#[test]
fn units_in_several_funds_give_one_value() {
    assert_eq!(Scratch::fault("units_in_several_funds").policies_of("p.yaml").sum("sum_assured"), 3_216_225.0);
}

#[test]
fn a_table_that_many_products_use_is_stored_once() {
    let rows: String =
        (0..100).flat_map(|age| (1..=20).map(move |year| format!("{age},{year},{}\n", age + year))).collect();
    let scratch = with_table(
        "by: [issue_age, policy_year], value: k, bands: [policy_year]",
        &format!("issue_age,policy_year,k\n{rows}"),
        "k",
    );
    let pipeline = read(scratch.path("pipeline.yaml"));
    let product = pipeline.lines().find_map(|line| line.strip_prefix("  TERM:")).unwrap();
    let others: String = (0..40).map(|number| format!("  A{number}:{product}\n")).collect();
    assert_like(scratch.change("pipeline.yaml", "  TERM:", &format!("{others}  TERM:")), "issue_age + policy_year");
    let manifest = read(scratch.result("manifest.json"));
    assert_eq!((manifest.matches("\"99 | 20\"").count(), manifest.matches("same_as").count()), (1, 40));
}
