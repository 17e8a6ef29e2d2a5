"""Prints the multiplications and additions that a run's walks need: python count_arithmetic.py RESULT_FOLDER

It counts from each product's states and each policy's months. Formulas, rates, the search for a premium and the totals
are left out, so the count is a lower bound.
"""

import json
import sys
from pathlib import Path
from typing import Any

import polars as pl

# A move weighs two values and adds them. A payment is discounted and added. Forwards, a move is a product and a sum.
OF_A_MOVE, OF_A_PAYMENT, OF_A_MOVE_FORWARDS = 3, 2, 2
NO_EVENTS = {"premium_share", "income", "survival", "surrender", "maturity", "until"}


def in_a_month(design: dict[str, Any], scenarios: int) -> tuple[int, int]:
    """For each month from issue, and for each month from the valuation date."""
    active = dict(design["benefits"])
    if not any(key.startswith("death") for key in active):
        active["death"] = {"pay": None if design["plan"] == "custom" else "sum_assured"}
    states = [active, *design["states"].values()]
    keys = [(key, own) for state in states for key, own in state.items()]
    moves = sum(key not in NO_EVENTS and key not in design["causes"] for key, _ in keys)
    payments = sum(own["pay"] is not None for key, own in keys if key not in NO_EVENTS - {"income", "survival"})
    # The net premium methods walk the benefits, and an annuity of premiums.
    from_issue = scenarios * (2 * moves * OF_A_MOVE + (payments + 1) * OF_A_PAYMENT)
    # `gpv` adds each state's lapses and expenses, a premium and a surrender value. Margins double its walks.
    moves_of_gpv, payments_of_gpv = moves + len(states), payments + len(states) + 2
    back = 2 * scenarios * (moves_of_gpv * OF_A_MOVE + payments_of_gpv * OF_A_PAYMENT)
    forwards = (moves + moves_of_gpv) * OF_A_MOVE_FORWARDS + payments_of_gpv * OF_A_PAYMENT
    return from_issue, back + forwards


def main(folder: Path) -> None:
    manifest = json.loads((folder / "manifest.json").read_text())
    scenarios = 1 + len(manifest["pipeline"]["sensitivities"])
    months = pl.scan_parquet(folder / "reserves.parquet").group_by("policy_id").agg(term=12 * pl.max("policy_year"))
    by_product = (
        pl.scan_parquet(folder / "policies.parquet")
        .join(months, on="policy_id")
        .group_by("product")
        .agg(pl.col("term").cast(pl.Int64).sum(), ahead=(pl.col("term") - pl.col("duration_months")).clip(0).sum())
        .collect()
    )
    costs = {own["name"]: in_a_month(own["design"], scenarios) for own in manifest["model"]["products"]}
    print(sum(costs[name][0] * term + costs[name][1] * ahead for name, term, ahead in by_product.iter_rows()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
