//! Actual against expected, and the lists of exits.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::harness::*;

const PIPELINE: &str = "\
version: 1
portfolio: { path: policies.csv }
bases: { main: { mortality: cso_1980, interest: 0.05 } }
products: { TERM: { plan: term } }
methods: [gpv]
gpv:
  discount: 0.05
  mortality: { table: cso_1980, multiplier: 0.8 }
  lapse: [0.2, 0.1]
  margins: { mortality: 0.5, lapse: 0.5 }
reports: { tables: [liability] }
";
const HEADER: &str = "policy_id,sex,issue_age,issue_date,term_years,premium_frequency,sum_assured,count\n";

fn closed(pipeline: &str, opening: (&str, &str), staying: &str, files: &[(&str, &str)]) -> (Scratch, Outcome) {
    let scratch = Scratch::with(pipeline, format!("{HEADER}{}", opening.1));
    files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    scratch.close(opening.0).ok();
    let outcome = scratch.write("policies.csv", format!("{HEADER}{staying}")).close(DATE);
    (scratch, outcome)
}

#[test]
fn expected_exits_are_as_worked_by_hand_across_an_anniversary_and_a_maturity() {
    // At 31 October the first has run 11 months and 21 days of 31, and the second 23 months and 11 days of 31.
    let (first, second) = ("1,male,60,2025-11-10,10,12,1000,3\n", "2,male,50,2024-11-20,2,12,500,1\n");
    let (scratch, _) = closed(PIPELINE, (OCTOBER, &[first, second].concat()), first, &[]);
    let q = |age: usize| 0.8 * cso_1980("male")[age];
    // With uniform deaths, those alive at `from` of a year die by `to` in proportion to the time.
    let dying = |age: usize, from: f64, to: f64| (to - from) / 12.0 * q(age) / (1.0 - from / 12.0 * q(age));
    let (before, matures) = (dying(60, 11.0 + 21.0 / 31.0, 12.0), dying(51, 11.0 + 11.0 / 31.0, 12.0));
    let lapsing = (1.0 - before) * (1.0 - 0.8_f64.powf(1.0 / 12.0));
    let after = (1.0 - before - lapsing) * dying(61, 0.0, 20.0 / 30.0);

    let experience = scratch.moved("experience");
    let [deaths, lapses] = ["death", "lapse"].map(|decrement| experience.only("decrement", decrement));
    assert_eq!(deaths.texts("policy_year"), ["1", "2"]);
    let exposure = [3.0 * 10.0 / 31.0 / 12.0, (3.0 * 20.0 / 30.0 + 20.0 / 31.0) / 12.0];
    [&deaths, &lapses].iter().for_each(|rows| assert_all_close(&rows.numbers("exposure"), &exposure, 1e-14));
    assert_all_close(&deaths.numbers("expected"), &[3.0 * before, 3.0 * after + matures], 1e-15);
    assert_all_close(
        &deaths.numbers("expected_sum_assured"),
        &[3000.0 * before, 3000.0 * after + 500.0 * matures],
        1e-12,
    );
    // Nobody lapses on the day of a maturity, and a maturity is no exit.
    assert_all_close(&lapses.numbers("expected"), &[3.0 * lapsing, 0.0], 1e-15);
    assert_eq!(experience.sum("actual"), 0.0);

    let on_the_basis = edit(PIPELINE.split("gpv:").next().unwrap(), "[gpv]", "[prospective]");
    let experience =
        closed(&on_the_basis, (OCTOBER, second), "3,male,30,2026-11-02,5,1,500,1\n", &[]).0.moved("experience");
    let q = cso_1980("male")[51];
    assert_all_close(
        &experience.numbers("expected"),
        &[20.0 / 31.0 / 12.0 * q / (1.0 - (11.0 + 11.0 / 31.0) / 12.0 * q), 0.0],
        1e-15,
    );
}

#[test]
fn a_book_whose_exits_follow_the_assumptions_is_within_the_interval() {
    let (mut random, rates) = (ChaCha8Rng::seed_from_u64(24), cso_1980("male"));
    let (mut opening, mut staying, mut exits) = (String::new(), String::new(), String::from("policy_id,reason\n"));
    for id in 0..12_000 {
        // Each is issued on a 30th, so that a year from 30 November is twelve whole policy months.
        let (age, month) = (random.random_range(55..75), random.random_range(3..=11));
        let row = format!("{id},male,{age},2025-{month:02}-30,3,12,1000,1\n");
        let fate = (11 - month..23 - month).find_map(|run: usize| {
            let (q, lapse) = (0.8 * rates[age + run / 12], if run < 12 { 0.2_f64 } else { 0.1 });
            let dies = random.random::<f64>() < q / (12.0 - q * (run % 12) as f64);
            dies.then_some("death").or((random.random::<f64>() > (1.0 - lapse).powf(1.0 / 12.0)).then_some("lapse"))
        });
        match fate {
            Some(reason) => exits += &format!("{id},{reason}\n"),
            None => staying += &row,
        }
        opening += &row;
    }
    let pipeline = format!("{PIPELINE}movement: {{ exits: exits.csv }}\n");
    let experience =
        closed(&pipeline, ("2025-11-30", &opening), &staying, &[("exits.csv", &exits)]).0.moved("experience");
    for (decrement, least) in [("death", 200.0), ("lapse", 1500.0)] {
        let [expected, actual] =
            ["expected", "actual"].map(|column| experience.only("decrement", decrement).sum(column));
        assert!(expected > least && actual as usize == exits.matches(decrement).count());
        assert_close(actual, expected, 1.96 * expected.sqrt());
    }
}

fn policies(ids: &str) -> String {
    ids.chars().map(|id| format!("{id},male,40,2025-11-10,10,12,1000,1\n")).collect()
}

#[test]
fn an_exit_counts_in_the_year_of_its_date_with_what_was_paid() {
    let pipeline =
        format!("{PIPELINE}movement: {{ exits: [claims, \"surrenders_*.csv\"], reasons: {{ K1: death }} }}\n");
    let files = [
        ("claims/old.csv", "policy_id,reason,date,paid\na,lapse,2026-02-01,0\nz,death,2026-03-01,5\n"),
        (
            "claims/new.csv",
            "No Polis;Alasan;Tanggal;Dibayar\na;K1;05/11/2026;600,50\na;K1;05/11/2026;399,50\nb;meninggal;25/11/2026;\n",
        ),
        ("surrenders_11.csv", "policy_id,reason,paid\nc,surrender,70\nd,maturity,\n"),
    ];
    let (scratch, outcome) = closed(&pipeline, (OCTOBER, &policies("abcdef")), &policies("f"), &files);
    let outcome = outcome
        .prints(&["Exits with no known reason, which count as lapses: 1."])
        .exits(0, &["without being in the list of exits: `e`"]);
    assert!(!outcome.stderr.contains("`z`"));
    let experience = scratch.moved("experience");
    assert_eq!(experience.texts("decrement"), ["death", "lapse", "death", "lapse"]);
    assert_eq!(
        (experience.numbers("actual"), experience.numbers("paid")),
        (vec![1.0, 0.0, 1.0, 2.0], vec![1000.0, 0.0, 0.0, 70.0])
    );
    assert_eq!(experience.sum("actual_sum_assured"), 4000.0);
    scratch
        .change("surrenders_11.csv", "paid", "Nilai Tebus")
        .close(DATE)
        .exits(0, &["`Nilai Tebus` is not used", "`paid: Nilai Tebus`"]);
}

#[test]
fn an_extract_may_carry_its_own_exits() {
    let keys = "path: policies.csv, formulas: { status: \"CASE WHEN count = 1 THEN 'Aktif' WHEN count = 2 THEN 'Meninggal' ELSE 'X9' END\" }, keep: status = 'Aktif', exit_reason: status";
    let closing = policies("a") + &edit(&policies("b"), "1000,1", "1000,2") + &edit(&policies("c"), "1000,1", "1000,3");
    let (scratch, outcome) =
        closed(&edit(PIPELINE, "path: policies.csv", keys), (OCTOBER, &policies("abc")), &closing, &[]);
    outcome.exits(0, &["which are not known reasons: `X9`", "`movement.reasons`"]);
    assert_eq!(scratch.moved("movement_policies").texts("policy_status"), ["continuing", "died", "unlisted_exit"]);
    scratch.change("pipeline.yaml", "methods:", "movement: { reasons: { x9: death } }\nmethods:").close(DATE).ok();
    assert_eq!(scratch.moved("experience").only("decrement", "death").sum("actual"), 2.0);
}

#[test]
fn an_exit_from_before_the_period_counts_only_if_nothing_else_explains_it() {
    let (old, ending) =
        (|id: &str| format!("{id},male,40,2020-11-10,10,12,1000,1\n"), "m,male,40,2020-11-10,6,12,1000,1\n");
    let exits = "policy_id,reason,date,paid\nm,lapse,2026-10-01,1\nr,lapse,2022-01-05,2\nl,lapse,2026-10-01,4\na,lapse,2026-11-10,8\n";
    let pipeline = format!("{PIPELINE}movement: {{ exits: exits.csv }}\n");
    let opening = ["s", "r", "l", "a"].map(old).concat() + ending;
    let scratch = closed(&pipeline, (OCTOBER, &opening), &old("s"), &[("exits.csv", exits)]).0;
    assert_eq!(
        scratch.moved("movement_policies").texts("policy_status"),
        ["continuing", "unlisted_exit", "other_exit", "other_exit", "matured"]
    );
    let lapses = scratch.moved("experience").only("decrement", "lapse");
    assert_eq!(
        (lapses.texts("policy_year"), lapses.numbers("actual"), lapses.numbers("paid")),
        (vec!["6", "7"], vec![2.0, 1.0], vec![12.0, 0.0])
    );
}
