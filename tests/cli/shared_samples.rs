//! Files as other people saved them. They are not ours to ship, so these tests read them from `../shared`.

use crate::harness::*;

fn rates(file: &str, flags: &[&str]) -> Vec<f64> {
    let outcome = Scratch::new()
        .cadangan(&[&["commutation", "--interest", "0.05", "--mortality", &shared(file)], flags].concat());
    Table::of_csv(&outcome.ok().stdout).numbers("qx")
}

/// The rates of an XTbML file by a plain search of its text: each `<Axis>` of `<Y>` values, in order.
fn axes(file: &str) -> Vec<Vec<f64>> {
    let values = |axis: &str| axis.split("</Y>").filter_map(|cell| cell.rsplit_once("\">")?.1.parse().ok()).collect();
    read(shared(file)).split("<Axis>").skip(1).map(values).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn indonesian_tables() {
    let tmi = Table::read(shared("tables/tmi_2019.csv"));
    for sex in ["male", "female"] {
        for file in ["indonesian_headers.xlsx", "semicolons_indonesian.csv"] {
            assert_eq!(rates(&format!("samples/mortality/{file}"), &["--sex", sex]), tmi.numbers(sex), "{file}");
        }
    }
    let own = Table::read(shared("samples/mortality/one_sex_extra_columns.csv"));
    assert_eq!(rates("samples/mortality/one_sex_extra_columns.csv", &[]), own.numbers("qx"));

    let alive = Table::of_csv(&read(shared("samples/mortality/lx_only.csv")).replace(';', ",")).numbers("Lx");
    let expected: Vec<f64> = alive.windows(2).map(|pair| 1.0 - pair[1] / pair[0]).chain([1.0]).collect();
    assert_all_close(&rates("samples/mortality/lx_only.csv", &[]), &expected, 1e-15);
}

#[test]
#[ignore = "needs ../shared"]
fn society_of_actuaries_tables() {
    let file = |name: &str| format!("samples/mortality/{name}");
    assert_eq!(rates(&file("t42.xml"), &[]), cso_1980("male"));
    for name in ["t3.xml", "t17.xml"] {
        assert_eq!(rates(&file(name), &[]), axes(&file(name))[0]);
    }
    assert_eq!(rates(&file("t17.csv"), &[]), rates(&file("t17.xml"), &[]));
    for (name, first_ultimate_age) in [("t1136.xml", 25), ("t1152.xml", 25), ("t3287.xml", 0)] {
        let axes = axes(&file(name));
        for age in [0, 40, 95] {
            let expected = [&axes[age][..], &axes[axes.len() - 1][age + 25 - first_ultimate_age..]].concat();
            assert_eq!(rates(&file(name), &["--issue-age", &age.to_string()]), expected, "{name} at {age}");
        }
    }
    for age in 0..=100 {
        let flags = ["--issue-age", &age.to_string()];
        assert_eq!(rates(&file("t1152.csv"), &flags), rates(&file("t1152.xml"), &flags));
    }
    for (name, title) in [("t924", "Projection Scale AA"), ("t750", "Linton Lapse")] {
        let table = shared(&format!("samples/not_mortality/{name}.xml"));
        Scratch::new()
            .cadangan(&["commutation", "--interest", "0", "--mortality", &table])
            .exits(2, &[title, "not a mortality table"]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_select_table_by_attained_age() {
    let rates =
        rates("samples/mortality/select_by_attained_age.xlsx", &["--layout", "attained_age", "--issue-age", "18"]);
    // The cells B2, C3, D4, E5, F6, G7 and G8.
    let diagonal = [
        0.0002310671048780701,
        0.000258852013924207,
        0.0002903230145691875,
        0.0003260117102163462,
        0.0003665319798123826,
    ];
    assert_eq!(rates[..7], [&diagonal[..], &[0.0004125935264283255, 0.0004227434394122172]].concat());
    assert_eq!(rates.len(), 103);
}

#[test]
#[ignore = "needs ../shared"]
fn rate_histories_agree_with_the_clean_one() {
    for (file, from, to) in [
        ("bank_indonesia_export.xlsx", "2016-08-01", "2025-12-31"),
        ("indonesian_dates.csv", "2021-01-01", "2025-07-31"),
    ] {
        let fit = |file: &str| {
            Scratch::new().cadangan(&["fit-rates", &shared(file), "--from", from, "--to", to, "--json"]).ok().stdout
        };
        assert_eq!(fit(&format!("samples/rates/{file}")), fit("rates/bi_rate.csv"), "{file}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_curve_discounts_a_payment_between_its_tenors() {
    let pipeline = edit(&edit(PIPELINE, "[prospective]", "[gpv]"), "cso_1980", "{ table: cso_1980, multiplier: 0 }");
    let policy = "policy_id,product,sex,issue_age,duration_months,term_years,premium_frequency,sum_assured\n1,ENDOW,male,40,9,2,single,1\n";
    let scratch = Scratch::with(&format!("{pipeline}gpv: {{ discount: {{ curve: igsyc_2025-06-30 }} }}\n"), policy);
    scratch.run_with(&["--tables", &shared("rates")]).ok();
    assert_close(scratch.table("policies").sum("gpv"), (1.0 + (0.058843 + 0.059606) / 2.0_f64).powf(-1.25), 1e-15);
}

#[test]
#[ignore = "needs ../shared"]
fn lifelibs_portfolios() {
    let pipeline = "version: 1\nvaluation_date: 2021-12-31\nportfolio: none\nbases: { main: { mortality: cso_1980, interest: 0.04 } }\n\
                    products: { TERM: { plan: term } }\nmethods: [prospective, crvm]\nreports: { tables: [liability, inforce] }\n";
    let scratch = Scratch::with(pipeline, "");
    let run = |file: &str| scratch.run_with(&["--portfolio", &shared(&format!("samples/portfolios/{file}"))]);
    let table = |name: &str| Table::read(scratch.path(&format!("outputs/pipeline/2021-12-31/{name}.parquet")));
    run("lifelib_dates.csv").prints(&[
        "valued 8,242 208,345,028,000.00",
        "prospective 4,999,594,461.72",
        "crvm 4,651,138,514.71",
    ]);
    let from_csv = table("liability");
    run("lifelib_dates.xlsx").ok();
    assert_eq!(table("liability"), from_csv);

    run("lifelib_durations.xlsx").prints(&["read 10,000", "rejected 0"]);
    let first = table("inforce").only("policy_id", "2");
    let fields = ["issue_age", "term_years", "count", "sum_assured", "duration_months"];
    assert_eq!(fields.map(|field| first.sum(field)), [29.0, 20.0, 56.0, 752_000.0, 210.0]);
}
