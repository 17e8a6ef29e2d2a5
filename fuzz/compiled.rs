//! Holds a product's compiled formulas, in lanes, equal to their trees. Each byte chooses a part of a formula.

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;

use cadangan::{ErrorKind, Overrides, Pipeline};

const NUMBERS: &str = "month policy_year age issue_age age_2 term_months annual_premium instalment premiums_paid sum_assured \
    rate gap card 0 1 2 12 0.1 0.5 1e14 999999999999999 1e300 NULL PREVIOUS(first) PREVIOUS(second) scale listed";

/// `#` is a number, `?` a test and `$` a text.
const SHAPES: [&str; 34] = [
    "# + #",
    "# - #",
    "# * #",
    "# / #",
    "# * # / #",
    "# * 999999999999999 / #",
    "# // #",
    "# % #",
    "-#",
    "POWER(#, #)",
    "ABS(#)",
    "SIGN(#)",
    "SQRT(#)",
    "LN(#)",
    "FLOOR(#)",
    "CEIL(#, #)",
    "ROUND(#, #)",
    "TRUNC(#)",
    "LEAST(#, #, #)",
    "GREATEST(#, #)",
    "COALESCE(#, #)",
    "COALESCE(#, #, #)",
    "NULLIF(#, #)",
    "IF(?, #, #)",
    "IF(?, #, 0)",
    "CASE WHEN ? THEN # WHEN ? THEN # END",
    "CASE # WHEN # THEN # ELSE # END",
    "CASE $ WHEN $ THEN # END",
    "LENGTH($)",
    "PREVIOUS(first) + #",
    "IF(?, #, PREVIOUS(second) - #)",
    "LEAST(PREVIOUS(second) + #, #)",
    "# * 0.1 * 3",
    "DATE_PART('year', issue_date + month * 31)",
];
const TESTS: [&str; 16] = [
    "# < #",
    "# <= #",
    "# = #",
    "# <> #",
    "# > #",
    "# IS NULL",
    "# BETWEEN # AND #",
    "# IN (1, 2, 24)",
    "# IN (#, #)",
    "# IS NOT DISTINCT FROM #",
    "? AND ?",
    "? OR ?",
    "NOT ?",
    "? IS TRUE",
    "$ = $",
    "$ < $",
];
const TEXTS: [&str; 7] = ["sex", "tier", "'gold'", "IF(?, $, $)", "$ || $", "CAST(# AS VARCHAR)", "COALESCE($, $)"];

/// `entries` are those above the formula.
pub fn formula(part: char, entries: &[&str], bytes: &mut impl Iterator<Item = usize>, depth: usize) -> String {
    let (choice, is_deep) = (bytes.next().unwrap_or(0), depth >= 4);
    let leaves: Vec<&str> = NUMBERS.split_whitespace().chain(entries.iter().copied()).collect();
    let shape = match part {
        '#' if is_deep || choice % 2 == 0 => return leaves[choice / 2 % leaves.len()].into(),
        '#' => SHAPES[choice / 2 % SHAPES.len()],
        '?' => TESTS[choice % if is_deep { 5 } else { TESTS.len() }],
        '$' => TEXTS[choice % if is_deep { 3 } else { TEXTS.len() }],
        other => return other.into(),
    };
    let mut part =
        |part: char| if "#?$".contains(part) { formula(part, entries, bytes, depth + 1) } else { part.into() };
    format!("({})", shape.chars().map(&mut part).collect::<String>())
}

pub fn portfolio() -> String {
    let row = |row: usize| {
        let of = |cells: &[&'static str]| cells[row % cells.len()];
        format!(
            "P{row},{},{},{},2026-0{}-15,{},{},{},{},{},{},{},{}\n",
            of(&["male", "female"]),
            30 + row % 3,
            of(&["female,41", "male,30", ","]),
            1 + row % 9,
            13 + row % 14,
            of(&["12", "1", "4", "single", "2"]),
            of(&["1000", "1000", "123456789.5", "2000000000000000"]),
            of(&["120", "100.1", "36", "7", "12", "1000000000", ""]),
            of(&["0.25", "3", "0", "-1.5", "0.3"]),
            of(&["2.5,gold", ",silver", "3,", "0.1,gold"]),
            of(&["1234567890123456", "1234567890123457", "12", "123456789012345678901"]),
            row % 2 + 1,
        )
    };
    let header = "policy_id,sex,issue_age,sex_2,issue_age_2,issue_date,term_months,premium_frequency,sum_assured,annual_premium,rate,gap,tier,card,count\n";
    (0..18).fold(header.into(), |text, index| text + &row(index))
}

/// The tables of policies and of exceptions, to the last digit, or why the run was refused.
pub fn results(folder: &Path, is_plain: bool) -> Result<[Vec<u8>; 2], String> {
    let mut overrides = Overrides::default();
    (overrides.output, overrides.threads, overrides.plain) = (Some(folder.join("out")), NonZeroUsize::new(1), is_plain);
    let run = Pipeline::load(folder.join("pipeline.yaml"), &overrides).and_then(|pipeline| pipeline.run());
    let run = run.inspect_err(|error| assert_ne!(error.kind(), ErrorKind::System, "{error}"));
    let folder = run.map_err(|error| error.to_string())?.folder;
    Ok(["policies.parquet", "exceptions.csv"].map(|name| fs::read(folder.join(name)).unwrap()))
}

pub fn equal_the_tree(folder: &Path, data: &[u8]) {
    let bytes = &mut data.iter().map(|&byte| usize::from(byte));
    let [first, second, death] =
        [&[][..], &["first"], &["first", "second"]].map(|entries| formula('#', entries, bytes, 0));
    let pipeline = format!(
        r#"version: 1
valuation_date: 2026-11-30
portfolio: {{ path: policies.csv, max_rejects: 99 }}
bases: {{ B: {{ mortality: cso_1980, interest: 0.05 }} }}
methods: [prospective]
reports: {{ tables: [policies] }}
products:
  P:
    plan: endowment
    formulas:
      scale: [0.5, 2]
      listed: {{ path: table.csv, by: [issue_age, policy_year], value: k, default: null }}
      first: "{first}"
      second: "{second}"
    benefits: {{ death: "ABS({death})" }}
"#
    );
    let table = "issue_age,policy_year,k\n30,1,5\n30,2,6\n31,1,7.5\n32,3,0\n".into();
    for (name, text) in [("pipeline.yaml", pipeline), ("policies.csv", portfolio()), ("table.csv", table)] {
        fs::write(folder.join(name), text).unwrap();
    }
    assert!(results(folder, false) == results(folder, true), "first: {first}\nsecond: {second}\ndeath: {death}");
}
