"""Checks that a peer's results are ours: python agree.py OURS THEIRS. Prints the largest relative difference."""

import sys
from pathlib import Path

import polars as pl

METHODS = ["prospective", "zillmer", "illinois"]


def difference(ours: Path, theirs: Path) -> float:
    liability = pl.read_parquet(ours / "liability.parquet")
    wide = liability.pivot("method", index=["product", "branch", "policies", "sum_assured"], values="reserve")
    pairs = [(wide.sort("product", "branch"), pl.read_parquet(theirs / "liability.parquet").sort("product", "branch"))]
    columns = [["policies", "sum_assured", *METHODS]]
    if (theirs / "reserves.parquet").exists():
        by_year = [
            pl.scan_parquet(folder / "reserves.parquet")
            .group_by("valuation_year")
            .agg(pl.len(), pl.col(METHODS).sum())
            .sort("valuation_year")
            .collect()
            for folder in (ours, theirs)
        ]
        pairs.append((by_year[0], by_year[1]))
        columns.append(["len", *METHODS])
    return max(
        float(abs(a[name].to_numpy() - b[name].to_numpy()).max() / abs(b[name].to_numpy()).max())
        for (a, b), names in zip(pairs, columns, strict=True)
        for name in names
    )


if __name__ == "__main__":
    gap = difference(Path(sys.argv[1]), Path(sys.argv[2]))
    if not gap < 1e-9:
        sys.exit(f"the totals differ by {gap:.1e}")
    print(f"{gap:.0e}")
