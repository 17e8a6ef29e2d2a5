//! One pipeline serves every month, with the tables as a team keeps them.

use crate::harness::*;

const FEBRUARY: &str = "2027-02-28";
const MONTHLY: &str = "\
version: 1
portfolio:
  path: 'Polis {valuation_date:id:%B %Y}.csv'
  lookups: [{ path: prices.csv, by: [dana], latest: Tanggal }]
  formulas: { fund_value: unit * nab }
  keep: COALESCE(keluar > DATE '{valuation_date}', true)
formulas:
  kurs: { path: rates.csv, latest: Tanggal, by: [currency], across: currency }
  rupiah: IF(currency = 'IDR', 1, kurs)
bases:
  main: { mortality: cso_1980, interest: 0.05 }
products:
  LINK: { plan: custom, fund: { value: fund_value }, benefits: { death: fund, surrender: fund, maturity: fund } }
methods: [gpv]
gpv:
  discount: { curve: curves.csv, columns: { rate: '{valuation_date:%d/%m/%Y}' } }
  expenses: { initial: 160000 / rupiah }
movement:
  exits: { path: deaths.csv, reason: death }
reports:
  currency: IDR
  exchange_rates: { path: rates.csv, across: currency }
  other_reserves: { path: claims.csv, across: kind }
";
const LINKED: &str = "\
policy_id,sex,issue_age,issue_date,term_years,sum_assured,annual_premium,premium_frequency,currency,dana,unit,keluar
A,male,40,2020-01-15,20,1000,100,single,IDR,EQ,1000,
B,male,40,2020-01-15,20,1000,100,single,USD,FI,2,
C,male,40,2020-01-15,20,1000,100,single,IDR,EQ,10,2027-02-10
";
/// Both months end on a Sunday.
const PRICES: &str = "\
Tanggal,dana,nab
2027-01-28,EQ,9
2027-01-29,EQ,10
2027-01-29,FI,1.5
2027-02-26,EQ,11
2027-02-26,FI,2
2027-03-01,EQ,99
";
const CLAIMS: &str = "\
Tanggal,product,Dalam Proses,IBNR,Total
2027-01-31,LINK,300,200,500
2027-02-28,LINK,400,250,650
2027-02-28,LAIN,30,0,30
2027-02-28,Total,430,250,680
";

fn team() -> Scratch {
    let scratch = Scratch::new();
    for (name, text) in [
        ("pipeline.yaml", MONTHLY),
        ("Polis Januari 2027.csv", LINKED),
        ("Polis Februari 2027.csv", &format!("{LINKED}\n")),
        ("prices.csv", PRICES),
        ("rates.csv", "Tanggal,USD,SGD\n2027-01-29,16000,12000\n2027-02-26,16500,\n"),
        ("curves.csv", "tenor,31/01/2027,28/02/2027\n1,0.05,0.06\n30,0.05,0.06\n"),
        ("claims.csv", CLAIMS),
        ("deaths.csv", "policy_id,sebab,paid\nC,jantung,110\n"),
    ] {
        scratch.write(name, text);
    }
    scratch
}

/// A fund with no charges or cover is worth its value, and `initial` is long past.
#[test]
fn the_date_picks_each_months_file_prices_curve_rates_and_claims() {
    let scratch = team();
    for (date, units, claims) in [
        ("2027-01-31", 1010.0 * 10.0 + 2.0 * 1.5 * 16000.0, [300.0, 200.0]),
        (FEBRUARY, 1000.0 * 11.0 + 2.0 * 2.0 * 16500.0, [430.0, 250.0]),
    ] {
        assert!(!scratch.close(date).ok().stderr.contains("same content"));
        let provisions = scratch.stored(&format!("{date}/provisions"));
        assert_eq!(["Dalam Proses", "IBNR"].map(|kind| provisions.only("kind", kind).sum("amount")), claims);
        assert_close(provisions.sum("reporting_amount"), units + claims[0] + claims[1], 1e-6);
    }
    let deaths = scratch.stored("movement/2027-02-28/experience").only("decrement", "death");
    assert_eq!([deaths.sum("actual"), deaths.sum("paid")], [1.0, 110.0]);
    let manifest = read(scratch.path("out/2027-02-28/manifest.json"));
    assert!(manifest.contains("rows of 2027-02-26") && manifest.contains("rates from `28/02/2027`"));
    scratch
        .cadangan(&["explain", "out/2027-02-28", "--policy", "B"])
        .prints(&["fund_value (read by a formula) 4", "agrees with the figures that are stored"]);
}

#[test]
fn a_formula_reads_the_months_exchange_rate() {
    let scratch = team();
    scratch.change("pipeline.yaml", "fund: { value: fund_value }", "fund: { value: 33000 / rupiah }");
    scratch.close(FEBRUARY).ok();
    assert_all_close(&scratch.stored("2027-02-28/policies").numbers("gpv_units"), &[33000.0, 2.0], 1e-9);
}

#[test]
fn a_table_that_was_not_brought_up_to_date_or_is_misread_stops_the_close() {
    let cases: [(&str, &str, &str, &str); 15] = [
        ("prices.csv", "2027-02-26", "2027-02-20", "line 6, column `Tanggal`: `2027-02-20` is the latest date up to"),
        ("prices.csv", "2027-0", "2028-0", "no row has a date up to 2027-02-28 in `Tanggal`"),
        ("prices.csv", "2027-02-26,FI", ",FI", "an empty cell is not a date, but `latest` needs one"),
        ("curves.csv", "28/02/2027", "27/02/2027", "there is not exactly one column `28/02/2027`"),
        ("claims.csv", "400,250,650", "400,250,600", "line 3, column `Total`: `600` seems to be a total"),
        ("claims.csv", "Total,430", "Total,400", "line 5, column `product`: `Total` seems to name a total"),
        ("claims.csv", "30,0,30", "30,,30", "line 4, column `IBNR`: an empty cell is not allowed"),
        ("claims.csv", ",product,", ",Lini,", "`across` would read `Lini` as figures"),
        ("claims.csv", "IBNR", "No", "`across` would read `No` as figures"),
        ("claims.csv", "IBNR", "units", "`units` is a kind that the run itself computes"),
        ("claims.csv", "IBNR", "ceded", "`ceded` is for all the kinds of its row"),
        ("pipeline.yaml", "across: kind", "across: product", "Write `across: kind`"),
        ("pipeline.yaml", "across: kind", "latest: Tanggal", "whose dates have their own rule"),
        ("pipeline.yaml", "reason: death", "across: reason", "this key does not apply to this table"),
        ("pipeline.yaml", "reason: death", "reason: gone", "`gone` is not a reason"),
    ];
    for (file, old, new, words) in cases {
        team().change(file, old, new).close(FEBRUARY).exits(2, &[words]);
    }
    let unfilled = "Tanggal,Dalam Proses,IBNR\n2027-02-28,400,\n";
    team().write("claims.csv", unfilled).close(FEBRUARY).exits(2, &["column `IBNR`: an empty cell is not allowed"]);
    // A fund that lacks that day's price does not take an older one.
    team().change("prices.csv", "2027-02-26,FI", "2027-02-25,FI").close(FEBRUARY).exits(3, &["has no match"]);
}

#[test]
fn a_curve_whose_column_repeats_last_months_fails_its_control() {
    let scratch = team();
    scratch.change("curves.csv", "0.06", "0.05").close("2027-01-31").ok();
    scratch.close(FEBRUARY).exits(0, &["Check that it is this date's curve"]);
}

#[test]
fn each_message_offers_the_setting_that_reads_the_table() {
    for (working, first_try, start) in [
        ("by: [dana], latest: Tanggal", "by: [dana], where: { Tanggal: '{valuation_date}' }", "latest:"),
        ("rates.csv, across: currency", "rates.csv", "across:"),
        ("claims.csv, across: kind", "claims.csv", "across:"),
    ] {
        let advice = team().change("pipeline.yaml", working, first_try).close(FEBRUARY).exits(2, &[]).advice(start);
        assert!(working.ends_with(&advice), "{advice}");
    }
    let scratch = team();
    scratch.change("pipeline.yaml", ", reason: death", "").write("deaths.csv", "policy_id,paid\nC,110\n");
    let check = scratch.cadangan(&["check", "pipeline.yaml", "--valuation-date", FEBRUARY]);
    check.exits(0, &["a close would be refused: deaths.csv", "`reason: death`"]);

    let scratch = team();
    scratch.change("pipeline.yaml", "160000 / rupiah", "0").change("rates.csv", "USD", "Kurs Dolar");
    scratch.close(FEBRUARY).exits(2, &["`columns: { USD: HEADER }`"]);
    scratch.change("pipeline.yaml", "rates.csv, across", "rates.csv, columns: { USD: Kurs Dolar }, across");
    scratch.close(FEBRUARY).ok();
    assert_eq!(scratch.stored("2027-02-28/provisions").only("currency", "USD").distinct("exchange_rate"), ["16500.0"]);
}

#[test]
fn a_column_that_one_source_hides_under_its_own_header_is_not_called_empty() {
    let sources = "  sources: { one: policies.csv, other: { path: other.csv } }";
    let scratch = Scratch::with(&edit(PIPELINE, "  path: policies.csv", sources), POLICIES);
    // A source may have only such cover, which needs no sex.
    scratch.change("pipeline.yaml", "products:\n", "products:\n  GROUP: { plan: short_term }\n");
    scratch.write(
        "other.csv",
        "policy_id,product,L/P,issue_age,issue_date,term_years,sum_assured\n9,TERM,L,30,2025-01-01,10,5\n",
    );
    scratch.run().exits(3, &["No column of this file was matched", "`portfolio.sources.other.columns`"]);
    scratch.change("pipeline.yaml", "other.csv", "other.csv, columns: { sex: L/P }").run().ok();
}

#[test]
fn a_message_names_the_sheet_and_a_format_without_its_table_gets_a_warning() {
    let scratch = Scratch::insurer();
    scratch.change(
        "pipeline.yaml",
        "sheet: Lapse, columns: { product: Kode Produk, channel: Saluran }",
        "sheet: Lapse, columns: { product: Kode }",
    );
    scratch.close(MONTHS[0]).exits(2, &["Asumsi.xlsx, sheet `Lapse`, line"]);

    let pipeline = format!("reports: {{ tables: [liability], formats: [policy_csv] }}\n{PIPELINE}");
    Scratch::with(&pipeline, POLICIES).run().exits(0, &["`policy_csv` has no effect"]);
}
