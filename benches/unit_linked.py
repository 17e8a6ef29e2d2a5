"""unit_linked.yaml in gaspatchio: python unit_linked.py PORTFOLIO OUT

It works out `gpv` with its margins. The sample's assumptions are typed in here, so no time goes on reading Excel.
"""

import datetime
import sys
from itertools import pairwise
from pathlib import Path

import polars as pl

TABLE = Path(__file__).resolve().parent.parent / "src" / "input" / "mortality" / "cso_1980.csv"
TODAY, PRICES_AS_OF = datetime.date(2026, 11, 30), datetime.date(2025, 12, 31)
CURVE = [(0.5, 0.055), (2, 0.06), (10, 0.067), (30, 0.071)]
RISK_RATES_FROM_15 = [0.4, 0.58, 0.85, 1.24, 1.8, 2.62, 3.82, 5.56, 8.09, 11.78, 17.15, 24.96, 36.34]
LAPSE = {
    "AGENCY": [0.2182, 0.1528, 0.1069, 0.0749, 0.0524, 0.0367],
    "BANCA": [0.1204, 0.0843, 0.059, 0.0413, 0.03, 0.03],
}
COMMISSION = {"short": [0.2, 0.1, 0.02], "long": [0.35, 0.15, 0.03]}


def by_year(rates: list[float]) -> pl.DataFrame:
    return pl.DataFrame({"year": range(30), "value": [float(rates[min(year, len(rates) - 1)]) for year in range(30)]})


def by_key_and_year(rates: dict[str, list[float]]) -> pl.DataFrame:
    return pl.concat(by_year(own).with_columns(key=pl.lit(key)) for key, own in rates.items())


def months_until(date: datetime.date) -> pl.Expr:
    """From the issue date, with the share of the last month by days."""
    issued = pl.col("issue_date")

    def boundary(months: pl.Expr) -> pl.Expr:
        return issued.dt.offset_by(months.cast(pl.String) + "mo")

    # Both dates are the last of their months, so the boundary in that month has been reached.
    whole = 12 * (date.year - issued.dt.year()) + date.month - issued.dt.month().cast(pl.Int32)
    last, following = boundary(whole), boundary(whole + 1)
    return whole + (pl.lit(date) - last).dt.total_days() / (following - last).dt.total_days()


def value(portfolio: Path) -> pl.DataFrame:
    from gaspatchio import ActuarialFrame, when
    from gaspatchio.assumptions import Table
    from loguru import logger

    logger.remove()
    rates = pl.read_csv(TABLE, new_columns=["age", "male", "female"]).unpivot(index="age", variable_name="sex")
    risk_rates = pl.DataFrame({"age": range(15, 80), "value": [x / 1000 for x in RISK_RATES_FROM_15 for _ in range(5)]})
    sources = {
        "mortality": rates,
        "risk_rate": risk_rates,
        "staying": by_key_and_year(LAPSE).with_columns(value=(1 - 0.9 * pl.col("value")) ** (1 / 12)),
        "commission": by_key_and_year(COMMISSION),
        "allocation": by_year([0.6, 0.6, 0.6, 0.8, 0.8, 0.8, 1]),
        "cash_share": by_year([0, 0, 0.25, 0.5, 0.7, 1]),
    }
    tables = {
        name: Table(name=name, source=rows, dimensions={key: key for key in rows.drop("value").columns}, value="value")
        for name, rows in sources.items()
    }
    frequency, now = pl.col("premium_frequency").cast(pl.Int64), months_until(TODAY)
    policies = (
        pl.read_parquet(portfolio)
        .with_columns(now=now.floor().cast(pl.Int64), part=now % 1, since_prices=now - months_until(PRICES_AS_OF))
        .with_columns(
            last=12 * pl.col("term_years") - pl.col("now") - 1,
            interval=12 // frequency,
            instalment=pl.col("annual_premium") / frequency,
            premium_months=12 * pl.col("premium_years"),
            scale=pl.when(pl.col("premium_years") < 10).then(pl.lit("short")).otherwise(pl.lit("long")),
        )
    )
    af = ActuarialFrame(policies, mode="optimize").projection.set(
        valuation_date=TODAY, until="term_months", until_value="last", frequency="monthly"
    )
    af.duration = af.now + af.month
    af.year = af.duration // 12
    af.age = af.issue_age + af.year
    af.is_later = when(af.month > 0).then(1.0).otherwise(0.0)
    af.left = 1 - af.part * (1 - af.is_later)

    af.ahead = (af.month + 1 - af.part) / 12
    spot = CURVE[0][1]
    for (start, low), (end, high) in pairwise(CURVE):
        spot = spot + (af.ahead.clip(start, end) - start) * ((high - low) / (end - start))
    af.v_end = (1 + spot) ** (af.ahead * -1)
    af.v_start = af.v_end.projection.previous_period(fill_value=1.0)

    af.is_due = when(af.duration // af.interval * af.interval == af.duration).then(af.is_later).otherwise(0.0)
    af.premium = when(af.duration < af.premium_months).then(af.is_due * af.instalment).otherwise(0.0)
    af.charges = af.is_later * (33500 + tables["risk_rate"].lookup(age=af.age) * af.sum_assured * (1.5 / 12))
    af.net_in = tables["allocation"].lookup(year=af.year) * af.premium - af.charges
    af.growth = af.v_start / af.v_end * (1 - af.left * (0.015 / 12))
    af.grown_in = af.net_in * af.growth
    af.fund = af.growth.projection.accumulate(initial="fund_value", multiply=af.growth, add=af.grown_in)
    af.lasts = when(af.fund < 0).then(0.0).otherwise(1.0)
    af.lasts = af.lasts.cum_prod()
    af.runs_out = af.lasts.projection.previous_period(fill_value=1.0) - af.lasts

    af.q = tables["mortality"].lookup(age=af.age, sex=af.sex) * (0.7 * 1.1)
    af.death = af.left * af.q / (12 - af.q * (af.duration - 12 * af.year))
    af.cash = tables["cash_share"].lookup(year=af.year)
    af.to_come = af.premium.list.sum() - af.premium.cum_sum()
    af.may_lapse = when(af.cash + af.to_come > 0.1).then(1.0).otherwise(0.0)
    af.lapse = (1 - tables["staying"].lookup(key=af.channel, year=af.year)) * af.may_lapse
    af.lapse = when(af.month < af.last).then(af.lapse).otherwise(0.0)
    af.in_force = ((1 - af.death) * (1 - af.lapse)).cum_prod().projection.previous_period(fill_value=1.0)

    af.running = af.is_later * 13750 * 1.035 ** ((af.since_prices + af.month - af.part) / 12)
    af.at_start = af.premium * (tables["commission"].lookup(key=af.scale, year=af.year) - 0.978) + af.running
    af.at_start = af.lasts * af.at_start + af.runs_out * af.fund.projection.previous_period(fill_value=0.0)
    af.returned = when(af.month < af.last).then(af.lapse * af.cash).otherwise(1.0)
    af.at_end = af.lasts * (af.death * (af.sum_assured + af.fund) + (1 - af.death) * af.returned * af.fund)
    af.gpv = (af.in_force * (af.at_start * af.v_start + af.at_end * af.v_end)).list.sum()
    return af.select("policy_id", "gpv").collect()


if __name__ == "__main__":
    (out := Path(sys.argv[2])).mkdir(parents=True)
    value(Path(sys.argv[1])).write_parquet(out / "policies.parquet")
