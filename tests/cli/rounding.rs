//! What is equal in theory is treated as equal, whatever the last digits say.

use crate::harness::*;

const BOTH_ROUTES: [&[&str]; 2] = [&[], &["--plain"]];

fn run(scratch: &Scratch, flags: &[&str]) {
    scratch.cadangan(&[&["run", "p.yaml", "--output", "out"], flags].concat()).ok();
}

/// The loan's last month has no cover, so the reserve before it is 0 and gives no reason to lapse.
#[test]
fn a_surrender_value_that_is_only_rounding_causes_no_lapse() {
    let gpv = |method: &str, flags: &[&str]| {
        let scratch = Scratch::fault("lapse_sign_noise");
        run(scratch.change("p.yaml", "retrospective", method), flags);
        scratch.policies().numbers("gpv")
    };
    let expected = gpv("prospective", &[]);
    for (method, flags) in
        ["prospective", "retrospective", "fackler"].into_iter().flat_map(|own| BOTH_ROUTES.map(|flags| (own, flags)))
    {
        assert_all_close(&gpv(method, flags), &expected, 1e-9 * 1e7);
    }
}

/// So few of these lives reach year 20 that `P` and `P20` are the same to 11 digits. `P` is not above it.
#[test]
fn a_premium_that_ties_with_its_benchmark_takes_full_preliminary_term() {
    for flags in BOTH_ROUTES {
        let scratch = Scratch::fault("illinois_tie");
        scratch.change("p.yaml", "\"illinois\"", "\"illinois\", \"fpt\"");
        run(&scratch, flags);
        for table in
            ["policies", "reserves"].map(|name| Table::read(scratch.path(&format!("out/2026-07-01/{name}.parquet"))))
        {
            assert_all_close(&table.numbers("illinois"), &table.numbers("fpt"), 1e-9 * 1e8);
        }
        let shocked = Table::read(scratch.path("out/2026-07-01/sensitivities.parquet")).numbers("reserve");
        assert_close(shocked[0], shocked[1], 1e-9 * 1e8);
    }
}

#[test]
fn a_policy_that_a_sensitivity_leaves_without_premiums_is_named() {
    for flags in BOTH_ROUTES {
        let scratch = Scratch::fault("panic_sensitivity");
        let outcome = scratch.cadangan(&[&["run", "p.yaml", "--output", "out"], flags].concat());
        outcome.exits(2, &["under the sensitivity `heavy`", "line 2, policy `P1`", "no premium to pay"]);
    }
}

/// A pension is worth about twenty times its sum assured, and so is the rounding that the forward methods divide by `D`.
#[test]
fn the_forward_methods_keep_their_digits_on_a_pension() {
    let scratch = Scratch::products(|pipeline| pipeline.into());
    let (policies, reserves) = (scratch.valued("policies").only("product", "PENSIUN"), scratch.table("reserves"));
    assert!(!policies.rows.is_empty());
    for (id, sum_assured) in policies.texts("policy_id").into_iter().zip(policies.numbers("sum_assured")) {
        let own = reserves.only("policy_id", id);
        for method in ["retrospective", "fackler"] {
            assert_all_close(&own.numbers(method), &own.numbers("prospective"), 1e-10 * sum_assured);
        }
    }
}
