"""Prints the largest gap in `gpv`, over the sum assured: python agree_by_policy.py PORTFOLIO PEER OURS"""

import sys
from pathlib import Path

import polars as pl


def main(portfolio: Path, peer: Path, ours: Path) -> None:
    both = pl.read_parquet(ours / "policies.parquet").join(pl.read_parquet(peer / "policies.parquet"), on="policy_id")
    gap = both.select(((pl.col("gpv") - pl.col("gpv_right")).abs() / pl.col("sum_assured")).max()).item()
    if len(both) != len(pl.read_parquet(portfolio)) or both["gpv_right"].is_nan().any() or not gap < 1e-9:
        sys.exit(f"{len(both)} policies are in both results, and their values differ by {gap:.1e}")
    print(f"{gap:.0e}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
