//! Mortality tables in the shapes that publishers give them.

use crate::harness::*;

fn commutation(table: &str, flags: &[&str]) -> Outcome {
    Scratch::new()
        .write("table.csv", table)
        .cadangan(&[&["commutation", "--mortality", "table.csv", "--interest", "0.05"], flags].concat())
}

#[track_caller]
fn rates(table: &str, flags: &[&str]) -> Vec<f64> {
    Table::of_csv(&commutation(table, flags).ok().stdout).numbers("qx")
}

#[test]
fn rates_or_survivors_for_one_sex_or_both() {
    for table in [
        "age,qx\n60,0.1\n61,0.25\n62,1\n",
        "Age,qx\n62,0.4\n61,0.25\n60,0.1\n",
        "age,qx\n60,0.1\n61,0.25\n62+,1\n63,\n64,\nSource: made up\n",
        "x;lx\n60;1000\n61;900\n62;675\n63;0\n",
        "age,lx,qx,px\n60,5,0.1,0.9\n61,4,0.25,0.75\n62,3,1,0\n",
        "x,l,q,p\n60,5,0.1,0.9\n61,4,0.25,0.75\n62,3,1,0\n",
        "age;qx (‰)\n60;100,0\n61;250\n62;1.000\n",
        "x,m(x),q(x),l(x)\n60,0.2,0.1,9\n61,0.3,0.25,8\n62,2,1,7\n",
        "80% of a table (radix 100,000)\nage,qx 80%\n60,0.1\n61,0.25\n62,1\n",
        "Rates per 1000\nage,male,female\n60,1,100\n61,1,250\n62,1,1000\n",
        "age,1000 qx\n60,100\n61,250\n62,1000\n",
        "age,male,female\n60,0.5,0.1\n61,1,0.25\n62,,1\n",
        "Usia;L;P\n60;0,5;0,1\n61;0,5;0,25\n62;1;1\n",
        "usia,qx_pria,lx_pria,qx_wanita\n60,0.5,2,0.1\n61,0.5,1,0.25\n62,1,1,1\n",
        "age,sex,qx\n60,M,1\n60,F,0.1\n61,F,0.25\n62,F,1\n",
        "Tabel rekaan\nLaki-laki,,Perempuan,\nx,qx,x,qx\n0,0.5,60,0.1\n1,1,61,0.25\n,,62,1\n",
        "Usia,Laki-laki,,Perempuan,\n,qx,lx,qx,lx\n60,0.5,9,0.1,9\n61,0.5,8,0.25,8\n62,1,7,1,7\n",
    ] {
        assert_eq!(rates(table, &["--sex", "female"]), [0.1, 0.25, 1.0], "{table}");
    }
}

#[test]
fn check_says_which_unit_it_took_from_a_title() {
    let scratch = Scratch::with(&edit(PIPELINE, "cso_1980", "table.csv"), POLICIES);
    let checked = |title: &str, rate: &str| {
        let rows: String = (0..100).map(|age| format!("{age},{rate}\n")).collect();
        scratch.write("table.csv", format!("{title}\nage,qx\n{rows}")).cadangan(&["check", "pipeline.yaml"]).ok().stdout
    };
    assert!(checked("Rates per 1000", "0.5").contains("`qx` as deaths per 1000"));
    assert!(!checked("Rates", "0.005").contains("deaths per"));
}

#[test]
fn a_bad_table_is_refused_with_its_line() {
    let cases: [(&str, &[&str]); 11] = [
        ("age,qx\n60,0.1\n62,1\n", &["line 3", "gap", "age 61"]),
        ("age,qx\n60,0.1\n61,\n62,1\n", &["line 3", "gap"]),
        ("age,qx\n60,0.1\n60,0.2\n", &["line 3", "twice"]),
        ("age,qx\n60,4.18\n61,1\n", &["line 2", "column `qx`", "`4.18`", "per mille"]),
        ("age,qx\n60,-0.1\n61,1\n", &["line 2", "from 0 to 1"]),
        ("age,lx\n60,90\n61,95\n", &["line 3", "never rise"]),
        ("age,qx\n0-4,0.1\n5-9,1\n", &["abridged"]),
        ("age,2019,2020\n60,0.1,0.1\n", &["calendar year"]),
        ("age,lapse rate\n60,0.1\n", &["not a mortality table", "`lapse rate`"]),
        ("Improvement scale\nage,male,female\n60,0.1,0.1\n", &["not a mortality table", "improvement"]),
        ("age,qx smoker,qx other\n60,1,1\n", &["could each be"]),
    ];
    for (table, words) in cases {
        commutation(table, &[]).exits(2, words);
    }
    commutation("age,qx\n60,0.1\n61,1\n", &["--issue-age", "59"]).exits(2, &["from 60 to 61"]);
}

#[test]
fn a_select_table_is_read_along_its_row_and_then_down() {
    let table = "age,1,2,ultimate\n60,0.01,0.02,0.03\n61,0.11,0.12,0.13\n62,0.21,0.22,0.23\n63,0.31,0.32,1\n";
    commutation(table, &[]).exits(2, &["`--layout issue_age` or `--layout attained_age`"]);
    assert_eq!(rates(table, &["--layout", "issue_age", "--issue-age", "61"]), [0.11, 0.12, 0.13, 0.23, 1.0]);
    assert_eq!(rates(table, &["--layout", "attained_age", "--issue-age", "60"]), [0.01, 0.12, 0.23, 1.0]);
    assert_eq!(rates(&table.replace("age", "Issue age"), &["--issue-age", "63"]), [0.31, 0.32, 1.0]);
}

fn xtbml(content: &str, axes: &[&str]) -> String {
    let axes: String = axes.iter().map(|axis| format!("<AxisDef><AxisName>{axis}</AxisName></AxisDef>")).collect();
    format!(
        "<?xml version=\"1.0\"?><XTbML><ContentClassification><ContentType>{content}</ContentType><TableName>Made up &amp; Female</TableName>\
         </ContentClassification><Table><MetaData><ScalingFactor>0</ScalingFactor>{axes}</MetaData>\
         <Values><Axis><Y t=\"60\">0.1</Y><Y t=\"61\">1</Y></Axis></Values></Table></XTbML>"
    )
}

#[test]
fn xtbml_is_read_or_refused_by_name() {
    let table = xtbml("Insured Lives Mortality", &["Age"]);
    assert_eq!(rates(&table, &[]), [0.1, 1.0]);
    commutation(&table, &["--sex", "male"]).exits(0, &["is marked as female"]);
    commutation(&table[..table.len() - 10], &[]).exits(2, &["not valid XTbML"]);
    commutation(&table.replace("</AxisDef>", "<MaxScaleValue>99</MaxScaleValue></AxisDef>"), &[])
        .exits(2, &["should go up to age 99, but it ends sooner"]);
    commutation(&xtbml("Projection Scale", &["Age"]), &[])
        .exits(2, &["`Made up & Female` is not a mortality table", "Projection Scale"]);
    commutation(&xtbml("Generational Mortality", &["Age", "Year"]), &[])
        .exits(2, &["`Made up & Female`", "age by year"]);
}

#[test]
fn tables_by_name_and_one_for_each_sex() {
    let one_sex = |sex: &str| {
        format!("age,{sex}\n")
            + &cso_1980(sex).iter().enumerate().map(|(age, q)| format!("{age},{q}\n")).collect::<String>()
    };
    let scratch = Scratch::with(&edit(PIPELINE, "cso_1980", "{ male: men, female: tables/women.csv }"), POLICIES);
    scratch.write("tables/men.csv", one_sex("male")).write("tables/women.csv", one_sex("female"));
    scratch.run().exits(2, &["line 5", "--tables"]);
    assert_eq!(scratch.run_with(&["--tables", "tables"]).ok().stderr, "");
    assert_eq!(scratch.table("policies"), Scratch::with(PIPELINE, POLICIES).valued("policies"));

    scratch.write("pipeline.yaml", edit(PIPELINE, "cso_1980", "men"));
    scratch.run_with(&["--tables", "tables"]).exits(0, &["female lives were valued on a table that is marked as male"]);
    scratch
        .write("tables/men.xml", one_sex("female"))
        .run_with(&["--tables", "tables"])
        .exits(2, &["same name and different rates"]);
}
