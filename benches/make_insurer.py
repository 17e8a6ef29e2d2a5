"""Scales up the insurer sample: python make_insurer.py POLICIES FOLDER

FOLDER is one that `cadangan init --insurer` wrote. Each policy of October and November is copied many times, and each
copy has its own dates and amounts, which are the same in both months. Excel holds too few rows, so the individual
policies are written as Parquet. Only ifrs17.yaml keeps that section, with October as its transition.
"""

import datetime
import sys
from pathlib import Path

import openpyxl
import polars as pl

MONTH_ENDS = (datetime.date(2026, 10, 31), datetime.date(2026, 11, 30))
SAMPLE_POLICIES = 608


def copies(rows: pl.DataFrame, policy_id: str, count: int) -> pl.DataFrame:
    many = pl.DataFrame({"copy": range(count)}).join(rows, how="cross", maintain_order="left_right")
    return many.with_columns((pl.col(policy_id) + "-" + pl.col("copy").cast(pl.String)).alias(policy_id)).drop("copy")


def chance(policy_id: str, seed: int) -> pl.Expr:
    return (pl.col(policy_id).hash(seed) % 100_000) / 100_000


def earlier(policy_id: str, issued: pl.Expr, term_months: pl.Expr) -> pl.Expr:
    """By up to a year. A policy that starts or ends near the two dates keeps its own."""
    days_left = term_months * 30 - (pl.lit(MONTH_ENDS[1]) - issued).dt.total_days()
    can_move = (issued <= MONTH_ENDS[0]) & (days_left > 400)
    return issued - pl.duration(days=(can_move * chance(policy_id, 1) * 365).cast(pl.Int64))


def older(policy_id: str, born: pl.Expr) -> pl.Expr:
    return born - pl.duration(days=(chance(policy_id, 2) * 5 * 365).cast(pl.Int64))


def scaled(policy_id: str, amounts: pl.Expr) -> pl.Expr:
    return (amounts * (0.5 + chance(policy_id, 3))).round().cast(pl.Int64)


def individual(path: Path, count: int) -> pl.DataFrame:
    header, *rows, _total = list(openpyxl.load_workbook(path).worksheets[0].values)[3:]
    sample = pl.DataFrame(rows, schema=[str(name) for name in header], orient="row", infer_schema_length=None)
    return copies(sample, "No. Polis", count).with_columns(
        earlier("No. Polis", pl.col("Tgl Mulai").dt.date(), 12 * pl.col("Masa Asuransi")),
        older("No. Polis", pl.col("Tgl Lahir").dt.date()),
        scaled("No. Polis", pl.col("UP", "Premi Modal", "Nilai Dana")),
    )


def loans(path: Path, count: int) -> pl.DataFrame:
    issued, born = (pl.col(name).str.to_date("%d/%m/%Y") for name in ("TGL_REALISASI", "TGL_LAHIR"))
    return copies(pl.read_csv(path, separator=";", infer_schema=False), "NO_REK", count).with_columns(
        earlier("NO_REK", issued, pl.col("JK_WAKTU").cast(pl.Int64)).dt.to_string("%d/%m/%Y"),
        older("NO_REK", born).dt.to_string("%d/%m/%Y"),
        scaled("NO_REK", pl.col("PLAFOND", "PREMI").str.replace_all(".", "", literal=True).cast(pl.Int64)),
    )


def main(policies: int, folder: Path) -> None:
    count = round(policies / SAMPLE_POLICIES)
    for date in MONTH_ENDS:
        path = folder / "extract" / f"INDIVIDU_{date:%Y%m}.xlsx"
        individual(path, count).write_parquet(path.with_suffix(".parquet"), row_group_size=122_880)
        path = folder / "extract" / f"BANK_AJK_{date:%Y%m%d}.csv"
        loans(path, count).write_csv(path, separator=";")
        path = folder / "extract" / f"GROUP_{date:%Y-%m}.txt"
        copies(pl.read_csv(path, separator="|", infer_schema=False), "POLICY_NO", count).write_csv(path, separator="|")
    text = (folder / "pipeline.yaml").read_text().replace("%Y%m}.xlsx\n", "%Y%m}.parquet\n", 1)
    (folder / "pipeline.yaml").write_text(text.split("ifrs17:")[0])
    (folder / "ifrs17.yaml").write_text(text.replace("2026-09-30", str(MONTH_ENDS[0])))


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
