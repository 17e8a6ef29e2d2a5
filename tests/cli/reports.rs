//! The CSV, workbook and page forms of the aggregate tables.

use calamine::{Data, Reader, Xlsx};

use crate::harness::*;

#[test]
fn each_format_has_the_same_figures_and_keeps_text_as_text() {
    let policies = POLICIES
        .replace("assured\n", "assured,branch\n")
        .replace(".5\n", ".5,=1+1\n")
        .replace("250000\n", "250000,</script><script>x()\n");
    let policies = policies.replace(",1500\n", ",1500,-5\n@SUM(1),TERM,male,30,1990-01-01,5,1,1,\n");
    let scratch =
        Scratch::with(&format!("{PIPELINE}reports: {{ group_by: [branch], formats: [csv, xlsx, html] }}\n"), policies);
    let parquet = scratch.valued("liability");
    assert_eq!(parquet.texts("branch"), ["-5", "</script><script>x()", "=1+1"]);

    let csv = Table::read(scratch.result("liability.csv"));
    assert_eq!(csv.texts("branch"), ["-5", "</script><script>x()", "'=1+1"]);
    assert_eq!(csv.numbers("reserve"), parquet.numbers("reserve"));
    assert_eq!(Table::read(scratch.result("exceptions.csv")).texts("policy_id"), ["'@SUM(1)"]);

    let mut workbook: Xlsx<_> = calamine::open_workbook(scratch.result("report.xlsx")).unwrap();
    assert_eq!(workbook.sheet_names(), ["summary", "liability", "runoff", "cashflows", "provisions", "controls"]);
    assert!(workbook.worksheet_formula("liability").unwrap().is_empty());
    let sheet = workbook.worksheet_range("liability").unwrap();
    assert_eq!(
        [&sheet[(3, 1)], &sheet[(3, 6)]],
        [&Data::String("=1+1".into()), &Data::Float(parquet.numbers("reserve")[2])]
    );
    assert!(matches!(&sheet[(3, 0)], Data::DateTime(date) if date.to_ymd_hms_milli() == (2026, 11, 30, 0, 0, 0, 0)));

    let page = read(scratch.result("report.html"));
    assert!(page.contains("&lt;/script&gt;&lt;script&gt;x()") && !page.contains("<script>x()"));
}

#[test]
fn the_summary_the_page_and_the_workbook_show_parts_and_treaties() {
    let pipeline = "\
version: 1
valuation_date: 2026-11-30
output: out
portfolio: policies.csv
bases: { main: { mortality: { table: cso_1980, multiplier: 0 }, interest: 0 } }
products:
  LINK:
    plan: custom
    fund: { value: 5000 }
    benefits: { tabarru: 10, death: fund, maturity: fund }
methods: [gpv]
gpv: { discount: 0, due_on_valuation_date: unpaid }
reinsurance: { quota: { pays: claim, premium: 2 } }
reports: { formats: [xlsx, html] }
";
    // Nobody dies in the twelve months that are left, so the tabarru' and the treaty's premium buy nothing.
    let policies =
        "policy_id,sex,issue_age,issue_date,term_years,sum_assured,annual_premium\n1,male,35,2026-11-30,1,1000,0\n";
    let scratch = Scratch::with(pipeline, policies);
    scratch.run().prints(&[
        "method units tabarru company's own gpv 5,000.00 -120.00 120.00",
        "treaty pays premium value quota 0.00 24.00 -24.00",
    ]);
    let page = read(scratch.result("report.html"));
    for words in ["Parts of the reserve", "units in gpv", "tabarru in gpv", "Treaties by group", ">-24.00<"] {
        assert!(page.contains(words), "no {words}");
    }
    let mut workbook: Xlsx<_> = calamine::open_workbook(scratch.result("report.xlsx")).unwrap();
    let mut last_cells = |sheet: &str| {
        let sheet = workbook.worksheet_range(sheet).unwrap();
        [0, 1].map(|row| sheet[(row, sheet.width() - 1)].to_string())
    };
    assert_eq!([last_cells("liability"), last_cells("reinsurance")], [["tabarru", "-120"], ["value", "-24"]]);
}
