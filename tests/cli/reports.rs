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
    assert_eq!(workbook.sheet_names(), ["liability", "runoff", "cashflows"]);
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
