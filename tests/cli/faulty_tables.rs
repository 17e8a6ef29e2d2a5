//! Tables, curves and histories that could be misread. The files are in `tests/faults`.

use serde_json::Value;

use crate::harness::*;

const SELECT_AT_40: [f64; 5] = [0.0010, 0.0016, 0.0040, 0.0050, 1.0];

fn commutation(scratch: &Scratch, file: &str, flags: &[&str]) -> Outcome {
    scratch.commutation(file, flags)
}

#[track_caller]
fn rates(scratch: &Scratch, file: &str, flags: &[&str]) -> Vec<f64> {
    scratch.rates(file, flags)
}

fn table(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("t.csv", text);
    scratch
}

#[test]
fn a_select_tables_last_column_is_never_dropped() {
    let (scratch, flags) = (Scratch::fault("select_last_column"), ["--layout", "attained_age", "--issue-age", "40"]);
    for file in ["t.csv", "t2.csv", "t3.csv"] {
        assert_eq!(rates(&scratch, file, &flags), SELECT_AT_40, "{file}");
    }
    for header in ["seterusnya", ""] {
        scratch.write("t4.csv", edit(&read(scratch.path("t2.csv")), "Ultimate rate", header));
        commutation(&scratch, "t4.csv", &flags).exits(2, &["could hold rates too", "select=0 --columns select=1"]);
        let named = [&flags[..], &["--columns", "select=0,select=1,select=column 4"]].concat();
        assert_eq!(rates(&scratch, "t4.csv", &named), SELECT_AT_40);
    }
}

#[test]
fn a_textbooks_notation_gives_the_layout() {
    let scratch = Scratch::fault("textbook_select");
    assert_eq!(rates(&scratch, "q.csv", &["--issue-age", "40"]), SELECT_AT_40);
    commutation(&scratch, "q.csv", &["--layout", "issue_age"]).exits(2, &["rows are by attained_age"]);
    let expected = [10.0 / 9990.0, 15.0 / 9980.0, 20.0 / 9965.0, 20.0 / 9945.0, 1.0];
    assert_eq!(rates(&scratch, "l.csv", &["--issue-age", "40"]), expected);
}

#[test]
fn women_never_get_the_mens_rates() {
    let scratch = Scratch::fault("female_column");
    for file in ["t.csv", "t2.csv", "t3.csv"] {
        assert_eq!(["male", "female"].map(|sex| rates(&scratch, file, &["--sex", sex])[0]), [0.002, 0.001], "{file}");
    }
    for headers in ["qx,Frauen", "qx,", "male,vrouwen", "qx,female"] {
        let scratch = table(&format!("age,{headers}\n40,0.002,0.001\n41,0.003,0.0015\n42,1,1\n"));
        commutation(&scratch, "t.csv", &[]).exits(2, &["t.csv, line 1", "could hold rates too"]);
        assert_eq!(
            rates(&scratch, "t.csv", &["--sex", "female", "--columns", "male=column 2,female=column 3"])[0],
            0.001
        );
    }
    commutation(&table("age,lx,lf\n40,1000,1000\n41,998,999\n42,0,0\n"), "t.csv", &[]).exits(2, &["`lf`"]);
}

#[test]
fn harmless_columns_are_passed_over() {
    for (headers, rows) in [
        (
            "No,age,qx,px,lx,dx,Dx,Nx,Cx,Mx,ex",
            ["1,40,0.002,0.998,1000,2,97,900,0.2,30,2.5", "2,41,0.5,0.5,998,499,91,803,4,29,1.5"],
        ),
        (
            "Year,x,m(x),q(x),l(x),L(x),T(x),e(x),12a(x)",
            ["2030,40,0.0021,0.002,9,8,7,2.5,30", "2030,41,0.6,0.5,8,7,6,1.5,20"],
        ),
        ("age,exposure,deaths,qx,life expectancy,note", ["40,5000,10,0.002,2.5,a", "41,4000,20,0.5,1.5,b"]),
        ("age,male,female,unisex,lapse rate", ["40,0.002,0.001,0.0015,0.1", "41,0.5,0.4,0.45,0.2"]),
        ("age,qx,survival", ["40,0.002,0.998", "41,0.5,0.5"]),
    ] {
        assert_eq!(
            rates(&table(&format!("{headers}\n{}\n", rows.join("\n"))), "t.csv", &[]),
            [0.002, 1.0],
            "{headers}"
        );
    }
    assert_eq!(rates(&Scratch::fault("blank_last_header"), "t.csv", &["--sex", "male"])[0], 0.002);
}

#[test]
fn several_tables_on_a_sheet_are_named() {
    let scratch = Scratch::fault("several_tables");
    commutation(&scratch, "t.csv", &[]).exits(2, &["`qx2020`", "`qy2020`", "`Male`", "`Female`"]);
    commutation(&scratch, "t2.csv", &[]).exits(2, &["`Male Staff`, `Female Staff`", "`Males`, `Females`"]);
    assert_eq!(
        rates(&scratch, "t2.csv", &["--columns", "male=Male Staff,female=Female Staff", "--sex", "female"])[0],
        0.001
    );
    assert_eq!(rates(&scratch, "t2.csv", &["--columns", "ignore=Male Staff,ignore=Female Staff"])[0], 0.007);
    let stacked = table("Alter,Staff\n40,0.002\n41,1\n\nage,qx\n40,0.007\n41,1\n");
    commutation(&stacked, "t.csv", &[]).exits(2, &["several tables", "line 2"]);
    commutation(&Scratch::fault("unnamed_formats"), "years.csv", &[])
        .exits(2, &["several tables, one for each `Year`"]);
}

#[test]
fn any_header_and_unit_can_be_named() {
    let scratch = Scratch::fault("unknown_headers");
    for file in ["a.csv", "b.csv", "c.csv", "d.csv", "e.csv"] {
        assert_eq!(rates(&scratch, file, &[])[0], 0.002, "{file}");
    }
    commutation(&scratch, "d.csv", &[]).exits(0, &["`n` was read as the age"]);
    let advice = scratch.run_file("p.yaml").exits(0, &["`t` was read as the tenor"]).advice("columns:");
    assert_eq!(
        scratch
            .change("p.yaml", "curve.csv", &format!("curve.csv, {advice}"))
            .run_file("p.yaml")
            .ok()
            .stderr
            .matches("tenor")
            .count(),
        0
    );

    scratch.write("t.csv", "leeftijd,kans\n0,2\n1,1000\n");
    let advice = commutation(&scratch, "t.csv", &[]).exits(2, &[]).advice("--columns");
    let mut flags: Vec<&str> = advice.split(' ').collect();
    let unit = commutation(&scratch, "t.csv", &flags).exits(2, &["line 2"]).advice("--unit");
    flags.extend(unit.split(' '));
    assert_eq!(rates(&scratch, "t.csv", &flags), [0.002, 1.0]);
    commutation(&scratch, "t.csv", &["--columns", "age=leftijd"]).exits(2, &["Did you mean `leeftijd`"]);
    commutation(&scratch, "t.csv", &["--columns", "tenor=kans"]).exits(2, &["`columns.tenor`", "no such column"]);

    let per_mille: String =
        cso_1980("male").iter().enumerate().map(|(age, q)| format!("{age},{:.2}\n", 1000.0 * q)).collect();
    let named = Scratch::with(
        &edit(PIPELINE, "cso_1980", "{ table: t.csv, columns: { age: a, rate: 2020 }, unit: per_mille }"),
        POLICIES,
    );
    let built_in = Scratch::with(PIPELINE, POLICIES.replace("female", "male"));
    assert_eq!(named.write("t.csv", format!("a,2020\n{per_mille}")).valued("policies"), built_in.valued("policies"));
}

#[test]
fn xtbml_in_its_other_shapes() {
    let scratch = Scratch::fault("xtbml_shapes");
    assert_eq!(rates(&scratch, "select.xml", &["--issue-age", "40"]), [0.001, 0.002, 0.004, 0.005, 1.0]);
    assert_eq!(rates(&scratch, "group.xml", &[]), [0.002, 0.003, 1.0]);
    assert_eq!(rates(&scratch, "lx.xml", &[])[0], 0.002);
    commutation(scratch.change("group.xml", "Made up", "Adjustment Factors"), "group.xml", &[]).exits(2, &["factors"]);
}

#[test]
fn spaces_and_a_pipe_in_a_header_are_read() {
    let scratch = Scratch::fault("unnamed_formats");
    for file in ["t.txt", "pipe.csv"] {
        assert_eq!(rates(&scratch, file, &[]), [0.002, 0.003, 1.0], "{file}");
    }
    commutation(scratch.change("t.txt", "0.00300", "       "), "t.txt", &[]).exits(2, &["line 5", "2 fields"]);
}

#[test]
fn a_header_that_is_partly_understood_is_never_passed_over() {
    let (scratch, flags) = (Scratch::fault("select_last_column"), ["--layout", "attained_age", "--issue-age", "40"]);
    let text = read(scratch.path("onwards.csv"));
    for header in [
        "Year 3 onwards",
        "Tahun 3 dst",
        "Tahun 3 dst.",
        "Tahun 3 ke atas",
        "Year 3 and later",
        ">2",
        ">=3",
        "Tahun ke-3 dan seterusnya",
    ] {
        assert_eq!(
            scratch.write("t.csv", edit(&text, "Year 3 onwards", header)).rates("t.csv", &flags),
            [0.001, 0.0016, 0.004, 1.0],
            "{header}"
        );
    }
    for header in
        ["Year 3 thereafter", "Period three", "Unnamed: 3", "No selection", "Tahun berikutnya", "Deaths later on"]
    {
        let outcome = scratch
            .write("t.csv", edit(&text, "Year 3 onwards", header))
            .commutation("t.csv", &flags)
            .exits(2, &[header]);
        let named = [flags.map(String::from).into(), outcome.flags("--columns \"select")].concat();
        assert_eq!(scratch.rates("t.csv", &named), [0.001, 0.0016, 0.004, 1.0], "{header}");
    }
    table("age,qx,Year of study rate\n40,0.002,0.003\n41,0.003,0.004\n42,1,1\n")
        .commutation("t.csv", NO_FLAGS)
        .exits(0, &["`Year of study rate` could hold rates too"]);
    let history =
        "date,yield,3 month\n2021-01,8,7.5\n2021-02,7,6.2\n2021-03,6.5,6.1\n2021-04,5.5,5\n2021-05,5.75,5.2\n";
    table(history).cadangan(&["fit-rates", "t.csv"]).exits(0, &["`3 month` could hold rates too"]);
}

#[test]
fn xtbml_is_read_by_its_layout() {
    let scratch = Scratch::fault("xtbml_attained_age");
    let premium = || {
        scratch.run_file("p.yaml").ok();
        scratch.policies().sum("net_premium")
    };
    assert_close(premium(), 482_656.88, 0.005);
    scratch.change("p.yaml", ", layout: attained_age", "");
    assert!(premium() < 480_000.0);
    for identity in ["2360", "2361", "2362", "2363"] {
        let original = read(project("tests/faults/xtbml_attained_age/t.xml"));
        scratch.write("t.xml", edit(&original, "99001", identity));
        assert_close(premium(), 482_656.88, 0.005);
    }
    scratch.commutation("t.xml", &["--layout", "issue_age"]).exits(2, &["2363", "by attained age"]);
    // Its second year would be listed at age 58, which the table does not have.
    scratch.commutation("t.xml", &["--issue-age", "57"]).exits(2, &["outside the table"]);
}

#[test]
fn a_cell_that_is_shown_in_per_cent_is_divided_once() {
    let scratch = Scratch::fault("percent_formatted_cells");
    for flags in [&[][..], &["--unit", "per_cent"]] {
        assert_eq!([scratch.rates("q.xlsx", flags), scratch.rates("q.csv", flags)], [[0.002, 0.003, 1.0]; 2]);
        assert_eq!(fit(&scratch, "h.xlsx", flags).0["initial"], 0.115);
    }
}

#[test]
fn central_rates_are_converted_and_named() {
    let scratch = Scratch::fault("central_rates_as_q");
    let said = scratch.commutation("t.txt", NO_FLAGS).exits(0, &["central rates"]).flags("--central-rates true");
    assert_close(scratch.rates("t.txt", NO_FLAGS)[0], 0.181818, 5e-7);
    assert!(!scratch.commutation("t.txt", &said).ok().stderr.contains("central"));
    assert_eq!(scratch.rates("t.txt", &["--central-rates", "false"])[0], 0.2);
    for header in ["mx", "m(x)", "central death rate"] {
        let scratch = table(&format!("age,{header}\n90,0.2\n91,0.5\n92,2.4\n"));
        let named = scratch.commutation("t.csv", NO_FLAGS).exits(2, &[]).flags("--columns");
        assert_all_close(&scratch.rates("t.csv", &named), &[2.0 / 11.0, 0.4, 1.0], 1e-15);
    }
}

#[test]
fn a_blank_corner_and_marks_outside_the_ages_are_read() {
    let scratch = Scratch::fault("blank_corner_select");
    let named = scratch.commutation("t.csv", NO_FLAGS).exits(2, &[]).flags("--columns");
    let flags = [named, ["--layout", "issue_age", "--issue-age", "30"].map(String::from).into()].concat();
    assert_eq!(scratch.rates("t.csv", &flags)[..3], [0.00199, 0.00241, 0.00289]);

    let smokers = Table::of_csv(
        &Scratch::fault("na_outside_ages").commutation("t.xlsx", &["--columns", "rate=smoker"]).ok().stdout,
    );
    assert_eq!((smokers.texts("age")[0], smokers.texts("qx")[0]), ("18", "0.001"));
    assert_eq!(table("age,lx\n39,.\n40,1000\n41,998\n42,0\n43,-\n").rates("t.csv", NO_FLAGS), [0.002, 1.0]);
    table("age,qx\n40,0.002\n41,#N/A\n42,1\n")
        .commutation("t.csv", NO_FLAGS)
        .exits(2, &["line 3", "`#N/A` leaves a gap"]);
}

#[test]
fn notes_do_not_decide_the_delimiter() {
    let scratch = Scratch::fault("delimiter_misjudged");
    assert_close(scratch.policies_of("p.yaml").sum("gpv"), 90_252_398.65, 0.005);
    table("age,qx\n40,0,002\n").commutation("t.csv", NO_FLAGS).exits(2, &["3 fields", "`delimiter`"]);
}

fn fit(scratch: &Scratch, file: &str, flags: &[&str]) -> (Value, String) {
    let outcome = scratch.cadangan(&[&["fit-rates", file, "--json"], flags].concat()).ok();
    (serde_json::from_str(&outcome.stdout).unwrap(), outcome.stderr)
}

#[test]
fn small_percentages_get_a_warning_and_a_setting() {
    let scratch = Scratch::fault("small_percentages");
    assert!(fit(&scratch, "h.csv", &[]).1.contains("`--unit per_cent`"));
    let (fitted, warnings) = fit(&scratch, "h.csv", &["--unit", "per_cent"]);
    assert_close(fitted["mean"].as_f64().unwrap(), 0.001244, 5e-7);
    assert_eq!(warnings, "");
    scratch.run_file("p.yaml").exits(0, &["c.csv", "`unit: per_cent`"]);
    scratch.change("p.yaml", "c.csv", "c.csv, unit: per_cent").run_file("p.yaml").ok();
    assert_eq!(curve(&scratch), [(1.0, 0.001), (5.0, 0.0025), (10.0, 0.0062)]);
    scratch
        .write("c.csv", "tenor,yield (bp)\n6M,25\n2Y,125\n")
        .change("p.yaml", ", unit: per_cent", "")
        .run_file("p.yaml")
        .ok();
    assert_eq!(curve(&scratch), [(0.5, 0.0025), (2.0, 0.0125)]);
}

fn curve(scratch: &Scratch) -> Vec<(f64, f64)> {
    serde_json::from_value(scratch.manifest()["model"]["gpv"][0]["discount"]["points"].clone()).unwrap()
}

#[test]
fn other_rates_do_not_pass_for_spot_rates() {
    let scratch = Scratch::fault("not_spot_rates");
    scratch.run_file("f.yaml").exits(2, &["f.csv, line 1", "`forward_rate` holds forward rates"]);
    scratch.run_file("d.yaml").ok();
    let factors: Vec<f64> = curve(&scratch).iter().map(|(years, rate)| (1.0 + rate).powf(-years)).collect();
    assert_all_close(&factors, &[0.9479, 0.7473, 0.5327], 1e-14);
    scratch.change("d.csv", "discount_factor", "v").run_file("d.yaml").exits(2, &["looks like discount factors"]);
    scratch.write("f.csv", "tenor,forward,spot,df\n1,0.05,0.05,0.95\n5,0.07,0.06,0.75\n").run_file("f.yaml").ok();
    assert_eq!(curve(&scratch), [(1.0, 0.05), (5.0, 0.06)]);
}

#[test]
fn downloaded_histories_have_six_monthly_points() {
    let scratch = Scratch::fault("downloaded_history");
    for (file, last) in [("blank.csv", 0.039), ("dot.csv", 0.039), ("low.csv", 0.008)] {
        let fitted = fit(&scratch, file, &[]).0;
        assert_eq!((&fitted["points"], &fitted["initial"]), (&6.into(), &last.into()), "{file}");
    }
    let scratch = Scratch::fault("month_and_year");
    scratch.write("clean.csv", "date,rate\n2021-01,8\n2021-02,7\n2021-03,6.5\n2021-04,5.5\n2021-05,5.75\n2021-06,5\n");
    scratch.write("numbers.csv", "Tahun,Bulan,BI Rate\n2021,1,8\n,2,7\n,3,6.5\n,4,5.5\n,5,5.75\n,6,5\n");
    for file in ["h.csv", "numbers.csv"] {
        assert_eq!(fit(&scratch, file, &[]), fit(&scratch, "clean.csv", &[]), "{file}");
    }
    scratch.write("two.csv", "date,old,new\n2021-01,8,\n2021-02,7,\n2021-03,6.5,\n2021-04,6,\n2021-05,,5\n");
    scratch.cadangan(&["fit-rates", "two.csv"]).exits(2, &["`old`, `new`"]);
}
