"""Writes random policies of one product: python make_products.py PRODUCT POLICIES OUT

PRODUCT is one of those in tests/products/pipeline.yaml, ENDOWMENT, RETURN for return_of_premium.yaml, or ULK01 for
unit_linked.yaml.
"""

import sys

import numpy as np
import polars as pl

STATES = {
    "BEASISWA": ["orphaned"],
    "KRITIS": ["ill"],
    "BEBAS": ["waived"],
    "ANAK": ["waived"],
    "TERAKHIR": ["first_left", "second_left"],
    "PENSIUN": ["single", "widowed"],
}
LIFELONG = {"WARISAN", "TERAKHIR", "PENSIUN", "HARI_TUA"}
ON_TWO_LIVES = {"ANAK", "TERAKHIR", "PENSIUN"}
SINGLE_PREMIUM = {"KREDIT", "PENSIUN"}


def policies(product: str, size: int) -> pl.DataFrame:
    random = np.random.default_rng(3)

    def pick(choices: list[str], weights: list[float] | None = None) -> pl.Series:
        return pl.Series(choices).gather(random.choice(len(choices), size, p=weights))

    term = random.choice([10, 15, 20, 25], size)
    paying = np.minimum(term, random.choice([5, 10, 25], size, p=[0.2, 0.3, 0.5]))
    amount = np.ceil(20 * random.lognormal(0, 0.7, size)) * 5e6
    premium = np.round(amount / paying * random.uniform(0.9, 1.3, size))
    other_states = STATES.get(product, ["active"])
    columns = {
        "policy_id": product + pl.int_range(size, eager=True).cast(pl.String).str.zfill(8),
        "product": pick([product]),
        "sex": pick(["male", "female"]),
        "issue_age": random.integers(0, 11, size) if product == "ANAK" else random.integers(20, 51, size),
        "issue_date": np.datetime64("2026-11-30") - (random.random(size) * (term * 365 - 1)).astype("timedelta64[D]"),
        "term_years": term,
        "premium_years": paying,
        "premium_frequency": pick(["12", "1", "4", "2"], [0.4, 0.4, 0.12, 0.08]),
        "sum_assured": amount,
    }
    frame = pl.DataFrame(columns)
    if product == "RETURN":
        months = (random.random(size) * 12 * term).astype(int)
        return frame.drop("issue_date").with_columns(duration_months=months, annual_premium=np.round(premium / 8))
    if product == "ULK01":
        years_paid = np.minimum(paying, (np.datetime64("2026-11-30") - columns["issue_date"]).astype(int) / 365 + 0.5)
        premium = np.round(premium / 4)
        fund = np.round(premium * years_paid * random.uniform(0.3, 0.9, size))
        return frame.with_columns(annual_premium=premium, fund_value=fund, channel=pick(["AGENCY", "BANCA"]))
    frame = frame.with_columns(mortality_factor=random.choice([1, 1.25, 1.5, 2], size, p=[0.92, 0.04, 0.03, 0.01]))
    if product == "ENDOWMENT":
        return frame
    frame = frame.with_columns(
        state=pl.when(pl.Series(random.random(size) < 0.05)).then(pick(other_states)).otherwise(pl.lit("active")),
        segment=pick(["", "bank"], [0.8, 0.2]),
        annual_premium=pl.when(pl.Series(random.random(size) < 0.5)).then(pl.Series(premium)),
        loan_rate=np.round(random.uniform(0.08, 0.18, size), 4),
        bonus_rate=np.round(random.uniform(0.01, 0.03, size), 4),
    )
    if product in ON_TWO_LIVES:
        frame = frame.with_columns(sex_2=pick(["male", "female"]), issue_age_2=random.integers(20, 51, size))
    if product in SINGLE_PREMIUM:
        frame = frame.drop("premium_years", "annual_premium").with_columns(premium_frequency=pl.lit("single"))
    return frame.with_columns(term_years=pl.lit(None, pl.Int64)) if product in LIFELONG else frame


if __name__ == "__main__":
    policies(sys.argv[1], int(sys.argv[2])).write_parquet(sys.argv[3], compression="snappy", row_group_size=122_880)
