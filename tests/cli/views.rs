//! Views: pivots that add only what can be added.

use calamine::Reader;

use crate::harness::*;
use crate::provisions::in_two_currencies;

fn with_view(view: &str) -> Scratch {
    let keys = format!(
        "reports:\n  {{ currency: IDR, exchange_rates: {{ USD: 10 }}, group_by: [product, sex], formats: [xlsx, html], views: {{ form: {view} }} }}\n"
    );
    let scratch = in_two_currencies(&keys);
    scratch.change("pipeline.yaml", "[prospective]", "[prospective, fpt]");
    scratch
}

fn sheet(scratch: &Scratch, name: &str) -> Vec<Vec<String>> {
    let mut workbook = calamine::open_workbook_auto(scratch.result("report.xlsx")).unwrap();
    assert_eq!(workbook.sheet_names()[0], "summary");
    workbook.worksheet_range(name).unwrap().rows().map(|row| row.iter().map(ToString::to_string).collect()).collect()
}

#[test]
fn a_view_has_its_file_and_its_totals() {
    let scratch = with_view("{ table: provisions, rows: [product], across: sex, values: [reporting_amount] }");
    let [term, woman, man] = scratch.valued("policies").numbers("prospective")[..] else { panic!() };
    let view = scratch.table("views/form");
    assert_eq!((view.headers.join(" "), view.texts("product")), ("product female male".into(), vec!["ENDOW", "TERM"]));
    assert_all_close(&[view.numbers("female"), view.numbers("male")].concat(), &[woman, 0.0, 10.0 * man, term], 1e-9);
    let rows = sheet(&scratch, "form");
    assert_eq!((rows[0][3].as_str(), rows[3][0].as_str()), ("total", "Total"));
    assert_close(rows[3][3].parse().unwrap(), term + woman + 10.0 * man, 1e-8);
    assert!(sheet(&scratch, "summary")[1][0].starts_with("The booked liability at 2026-11-30 is IDR"));

    scratch.change("pipeline.yaml", "form:", "other:").run().quiet();
    assert!(scratch.result("views/other.parquet").exists() && !scratch.result("views/form.parquet").exists());
}

#[test]
fn a_view_keeps_currencies_and_methods_apart() {
    let scratch =
        with_view("{ table: liability, rows: [sex], values: [reserve, policies], where: { product: [ENDOW] } }");
    let reserves = scratch.valued("policies").numbers("prospective");
    let view = scratch.table("views/form");
    assert_eq!((view.texts("currency"), view.numbers("reserve")), (vec!["IDR", "USD"], reserves[1..].to_vec()));
    assert_eq!(
        sheet(&scratch, "form")[3..].iter().map(|row| row[..2].join(" ")).collect::<Vec<_>>(),
        ["Total IDR", "Total USD"]
    );

    for across in ["currency", "method"] {
        let scratch = with_view(&format!("{{ table: liability, rows: [sex], across: {across}, values: [reserve] }}"));
        scratch.run().quiet();
        assert!(!sheet(&scratch, "form")[0].contains(&"total".into()));
    }
}

#[test]
fn a_view_of_the_movement_is_in_its_folder() {
    let scratch =
        with_view("{ table: provisions_movement, rows: [step], across: product, values: [reporting_amount] }");
    [OCTOBER, DATE].iter().for_each(|date| _ = scratch.close(date).quiet());
    let closing = scratch.moved("views/form").only("step", "closing");
    assert_close(closing.sum("TERM"), scratch.table("policies").only("product", "TERM").sum("prospective"), 1e-9);
}

#[test]
fn a_view_that_cannot_be_made_says_why() {
    for (view, words) in [
        ("{ table: provisions, rows: [prodcut], values: [amount] }", "Did you mean `product`?"),
        ("{ table: provisions, values: [exchange_rate] }", "`exchange_rate` cannot be added up"),
        ("{ table: provisions, rows: [sex], across: sex, values: [amount] }", "this is under `rows` too"),
        (
            "{ table: runoff, rows: [sex], values: [reserve] }",
            "the rows of each `valuation_year` cannot be added together",
        ),
        ("{ table: liability, values: [reserve], where: { method: [fpt, prospective] } }", "the rows of each `method`"),
        ("{ table: sensitivities, values: [change] }", "this run has no table `sensitivities`"),
    ] {
        with_view(view).run().exits(2, &["`reports.views.form", words]);
    }
    for name in ["../form", "liability", "con"] {
        with_view("{ table: provisions, values: [amount] }")
            .change("pipeline.yaml", "form:", &format!("{name}:"))
            .run()
            .exits(2, &["reports.views"]);
    }
}
