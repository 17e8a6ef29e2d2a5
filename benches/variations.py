"""Writes a variation of the benchmark portfolio: python variations.py NAME PORTFOLIO OUT"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

ROW_GROUP = 122_880


def varied(name: str, policies: pl.DataFrame) -> pl.DataFrame:
    random, size = np.random.default_rng(2), len(policies)
    if name == "loans":
        months = random.integers(12, 241, size)
        days = (random.random(size) * (months - 1) * 30).astype("timedelta64[D]")
        return policies.select("policy_id", "branch", "sex", "issue_age", "sum_assured").with_columns(
            term_months=months,
            loan_rate=random.uniform(0.06, 0.24, size),
            issue_date=np.datetime64("2026-11-30") - days,
        )
    if name == "joint":
        return policies.with_columns(
            sex_2=pl.Series(["male", "female"]).gather(random.integers(0, 2, size)),
            issue_age_2=random.integers(18, 61, size),
            mortality_factor=np.round(random.uniform(1, 2.5, size), 2),
        )
    if name == "groups":
        agents = "A" + pl.Series(random.integers(0, 100_000, size)).cast(pl.String)
        return policies.with_columns(agent=agents)
    if name == "ratings":
        return policies.select("policy_id", count=random.integers(1, 4, size)).sample(size, shuffle=True, seed=2)
    if name == "next_month":
        stays = policies.filter(random.random(size) > 0.01)
        recent = policies.filter(pl.col("issue_date") >= pl.date(2025, 12, 1)).head(size // 100)
        new = recent.with_columns(policy_id="N" + pl.col("policy_id"), issue_date=pl.date(2026, 12, 15))
        return pl.concat([stays, new])
    return policies


def main(name: str, source: str, out: str) -> None:
    if name == "csv":
        pl.scan_parquet(source).sink_csv(out)
    elif name == "mixed":
        policies = pl.concat(map(pl.read_parquet, sorted(Path(source).iterdir())), how="diagonal_relaxed")
        shuffled = policies.sample(fraction=1, shuffle=True, seed=2)
        shuffled.write_parquet(out, compression="snappy", row_group_size=ROW_GROUP)
    elif name == "hundred_files":
        policies = pl.read_parquet(source)
        Path(out).mkdir()
        for index, part in enumerate(policies.iter_slices(len(policies) // 100)):
            part.write_parquet(Path(out) / f"{index:03}.parquet", compression="snappy")
    elif name == "tenfold":
        policies = pl.read_parquet(source)
        with pq.ParquetWriter(out, policies.head(0).to_arrow().schema) as writer:
            for copy in range(10):
                renamed = policies.with_columns(policy_id=f"{copy}" + pl.col("policy_id").str.slice(1))
                writer.write_table(renamed.to_arrow(), row_group_size=ROW_GROUP)
    else:
        policies = varied(name, pl.read_parquet(source))
        rows = len(policies) if name == "one_row_group" else ROW_GROUP
        policies.write_parquet(out, compression="snappy", row_group_size=rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
