"""Counts the policy years in the run-off of the benchmark portfolio: python years_ahead.py PORTFOLIO RESULTS"""

import sys

import polars as pl

if __name__ == "__main__":
    cover = pl.scan_parquet(sys.argv[1]).select("policy_id", years=pl.coalesce("term_years", 100 - pl.col("issue_age")))
    valued = pl.scan_parquet(f"{sys.argv[2]}/policies.parquet").join(cover, on="policy_id")
    print(valued.select((pl.col("years") - pl.col("duration_months") // 12).cast(pl.Int64).sum()).collect().item())
