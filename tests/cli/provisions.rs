//! One total: the kinds of provision, exchange rates and other reserves.

use crate::harness::*;

const REPORTS: &str = "reports: { currency: IDR, exchange_rates: rates.csv, other_reserves: claims.csv }\n";
const RATES: &str = "date,currency,rate\n2026-10-30,USD,16000\n2026-11-23,USD,16500\n2026-12-01,USD,99999\n";
const CLAIMS: &str = "date,kind,product,currency,amount,ceded\n2026-10-31,reported,TERM,USD,10,1\n2026-11-30,reported,TERM,USD,30,4\n2026-11-30,ibnr,,IDR,500,\n";

/// The last policy is in dollars.
pub(crate) fn in_two_currencies(keys: &str) -> Scratch {
    let scratch = Scratch::months(keys);
    let rows =
        POLICIES.lines().zip(["currency", "IDR", "IDR", "USD"]).map(|(row, currency)| format!("{row},{currency}\n"));
    let policies: String = rows.collect();
    scratch.write("policies_2026-10-31.csv", &policies).write("policies_2026-11-30.csv", policies + "\n");
    scratch.write("rates.csv", RATES).write("claims.csv", CLAIMS);
    scratch
}

fn own(scratch: &Scratch, date: &str, currency: &str) -> f64 {
    scratch.stored(&format!("{date}/policies")).only("currency", currency).sum("prospective")
}

#[test]
fn the_total_is_each_currency_at_its_rate_with_the_other_reserves() {
    let scratch = in_two_currencies(REPORTS);
    [OCTOBER, DATE].iter().for_each(|date| _ = scratch.close(date).quiet());
    let [before, now] = [OCTOBER, DATE].map(|date| ["IDR", "USD"].map(|currency| own(&scratch, date, currency)));
    let provisions = scratch.table("provisions");
    assert_eq!(
        provisions.headers.join(" "),
        "valuation_date product currency kind amount ceded exchange_rate reporting_amount reporting_ceded previous_reporting_amount"
    );
    assert_close(provisions.sum("reporting_amount"), now[0] + 500.0 + 16500.0 * (now[1] + 30.0), 1e-6);
    assert_close(provisions.sum("previous_reporting_amount"), before[0] + 16000.0 * (before[1] + 10.0), 1e-6);

    let step = |name: &str| {
        ["reporting_amount", "reporting_ceded"]
            .map(|column| scratch.moved("provisions_movement").only("step", name).sum(column))
    };
    assert_all_close(&step("exchange"), &[500.0 * (before[1] + 10.0), 500.0], 1e-6);
    assert_all_close(&step("other_reserves"), &[500.0 + 20.0 * 16500.0, 0.0], 1e-6);
    assert_all_close(&step("ceded_change"), &[0.0, 3.0 * 16500.0], 1e-6);
}

#[test]
fn currencies_are_not_added_without_rates() {
    let scratch = in_two_currencies("reports: { formats: [html, xlsx] }\n");
    scratch.close(OCTOBER).quiet();
    scratch.close(DATE).quiet().prints(&["now prospective IDR", "now prospective USD"]);
    assert_eq!(scratch.table("provisions").distinct("reporting_amount"), [""]);
    assert!(!scratch.path("out/movement/2026-11-30/provisions_movement.parquet").exists());

    // Last month, which had no rates, takes those of its own date.
    scratch
        .change("pipeline.yaml", "formats: [html, xlsx]", "currency: IDR, exchange_rates: rates.csv")
        .close(DATE)
        .quiet();
    let before = own(&scratch, OCTOBER, "IDR") + 16000.0 * own(&scratch, OCTOBER, "USD");
    assert_close(scratch.moved("provisions_movement").only("step", "opening").sum("reporting_amount"), before, 1e-6);
    assert_close(
        scratch.stored("history/provisions_by_date").only("valuation_date", OCTOBER).sum("reporting_amount"),
        before,
        1e-6,
    );
}

#[test]
fn a_missing_rate_or_a_bad_row_is_an_error_and_replaces_nothing() {
    let scratch = in_two_currencies(REPORTS);
    scratch.run().quiet();
    let before = scratch.files("out");
    for (file, old, new, words) in [
        (
            "rates.csv",
            "2026-11-23",
            "2026-11-22",
            "rates.csv, line 3: the latest rate for `USD` up to 2026-11-30 is dated 2026-11-22",
        ),
        ("rates.csv", "USD", "SGD", "there is no rate for `USD`, only for `SGD`"),
        ("rates.csv", "16500", "0", "line 3, column `rate`: `0` is not a rate"),
        ("rates.csv", "16500", "", "line 3, column `rate`: an empty cell is not allowed"),
        ("rates.csv", "2026-12-01", "2026-11-23", "`99999` is a second rate for `USD`: line 3 has another"),
        ("rates.csv", "date,", "day,", "is a second rate for `USD`"),
        ("claims.csv", ",IDR,", ",EUR,", "claims.csv, line 4: the currency `EUR` has no exchange rate"),
        ("claims.csv", ",IDR,", ",,", "line 4, column `currency`: an empty cell is not allowed"),
        ("claims.csv", "2026-11-30", "2026-11-29", "no row has 2026-11-30 in `date`"),
        ("claims.csv", ",500,", ",lots,", "line 4, column `amount`: `lots` is not a number"),
        ("claims.csv", "ibnr", "units", "is a kind that the run itself computes"),
        ("claims.csv", "ibnr", "Total", "is not the sum of the rows above it"),
        ("claims.csv", "kind,", "type,", "needs a column `kind`"),
        ("pipeline.yaml", "rates.csv", "{ SGD: 12000 }", "`exchange_rates: { SGD: 12000, USD: RATE }`"),
        ("pipeline.yaml", "rates.csv", "{ USD: 16.500 }", "could be 16.5 or 16500"),
        ("pipeline.yaml", "rates.csv", "{ path: rates.csv, shete: a }", "shete"),
        ("pipeline.yaml", "currency: IDR, ", "", "Set `reports.currency`"),
        ("pipeline.yaml", "currency: IDR", "currency: IDR, method: gpv", "`gpv` is not among `methods`"),
    ] {
        let text = read(scratch.path(file));
        scratch.change(file, old, new).run().exits(2, &[words]);
        scratch.write(file, text);
    }
    assert_eq!(scratch.files("out"), before);
}

#[test]
fn the_tables_are_read_as_people_save_them() {
    let scratch = in_two_currencies(REPORTS);
    let clean = scratch.valued("provisions");
    scratch.write("rates.csv", "Kurs tengah\n\nTanggal;Mata Uang;Kurs\n23/11/2026;usd;16.500,00\nSumber: bank\n");
    scratch.write("claims.csv", "Jenis;Product;Mata Uang;Jumlah;Reasuransi\r\nreported;TERM;USD;30,00;4\r\nibnr;;IDR;Rp 500;-\r\nTotal;;;530;4\r\n").run().quiet();
    assert_eq!(scratch.table("provisions"), clean);
    scratch
        .change("claims.csv", "TERM", "Term")
        .change("claims.csv", "Reasuransi", "Reas")
        .run()
        .exits(0, &["`Term` makes a separate group", "these columns are not used: `Reas`"]);
}

#[test]
fn a_row_of_totals_is_never_booked_and_no_amount_is_taken_for_one() {
    let scratch = Scratch::months("reports: { other_reserves: claims.csv }\n");
    let with = |last: &str| {
        scratch.write("claims.csv", format!("kind,product,amount\nIBNR,TERM,100\nIBNR,ENDOW,200\n{last}\n")).run()
    };
    for total in ["Total,,300", "IBNR,Total,300", "IBNR Total,,300", "Jumlah,Semua,300", "Grand Total,,300"] {
        with(total).quiet();
        let provisions = scratch.table("provisions");
        assert_eq!(
            (provisions.distinct("kind"), provisions.only("kind", "IBNR").sum("amount")),
            (vec!["premium_reserve", "IBNR"], 300.0)
        );
    }
    for doubtful in ["Jumlah klaim dalam proses,,900", "Total,,900", "IBNR,Total,900"] {
        with(doubtful).exits(2, &["line 4", "is not the sum of the rows above it"]);
    }
    assert!(!with("IBNR,TERM,").exits(2, &["Give the amount, or 0"]).stderr.contains("fill_down"));

    scratch
        .write("claims.csv", "date,kind,amount\n2026-10-31,IBNR,1\n2026-11-30,reported,2\nTotal,,3\n")
        .close(OCTOBER)
        .ok();
    scratch.close(DATE).exits(0, &["2026-10-31 had other reserves of the kind `IBNR`, and this date has none"]);
}

#[test]
fn the_kinds_add_up_to_the_liability_under_each_floor() {
    for floor in ["none", "policy", "product"] {
        let scratch = Scratch::projection(|pipeline| {
            let rest = without_shocks(pipeline)
                .lines()
                .filter(|line| !line.starts_with("floor:"))
                .collect::<Vec<_>>()
                .join("\n");
            format!("floor: {floor}\nreports: {{ tables: [policies, liability] }}\n{rest}")
        });
        let rows = read(scratch.path("policies.csv"))
            .lines()
            .enumerate()
            .map(|(index, row)| format!("{row},{}\n", if index == 0 { "ceded_share" } else { "0.25" }))
            .collect::<String>();
        let provisions = scratch.write("policies.csv", rows).valued("provisions");
        let (liability, policies) = (scratch.table("liability").only("method", "gpv"), scratch.table("policies"));
        for product in provisions.distinct("product") {
            let [own, total, policies] =
                [&provisions, &liability, &policies].map(|table| table.only("product", product));
            assert_all_close(&[own.sum("amount"), own.sum("ceded")], &[total.sum("reserve"), total.sum("ceded")], 1e-5);
            if own.distinct("kind").contains(&"tabarru") {
                let each = policies
                    .numbers("gpv_tabarru")
                    .into_iter()
                    .map(|part| if floor == "policy" { part.max(0.0) } else { part })
                    .sum::<f64>();
                let expected = [
                    if floor == "product" { each.max(0.0) } else { each },
                    0.25 * each + policies.sum("gpv_reinsured"),
                ];
                assert_all_close(
                    &["amount", "ceded"].map(|column| own.only("kind", "tabarru").sum(column)),
                    &expected,
                    1e-5,
                );
            }
        }
        let units = provisions.only("kind", "units");
        assert_all_close(&[units.sum("amount"), 4.0 * units.sum("ceded")], &[policies.sum("gpv_units"); 2], 1e-5);
        assert!(provisions.distinct("kind").contains(&"tabarru"));
    }
}

#[test]
fn a_group_may_have_the_name_of_a_newer_column() {
    let scratch = Scratch::months("reports: { group_by: [kind, cause, \"^a.*$\"], formats: [html] }\n");
    scratch.change("pipeline.yaml", "  path:", "  formulas: { kind: product, cause: sex, \"^a.*$\": sex }\n  path:");
    [OCTOBER, DATE].iter().for_each(|date| _ = scratch.close(date).quiet());
    assert_eq!(scratch.table("liability").distinct("kind"), ["ENDOW", "TERM"]);
    assert_eq!(scratch.table("provisions").headers[1..6], ["group_kind", "group_cause", "^a.*$", "currency", "kind"]);
    assert_eq!(scratch.moved("provisions_movement").distinct("group_kind"), ["ENDOW", "TERM"]);
}
