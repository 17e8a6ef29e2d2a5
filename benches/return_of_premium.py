"""return_of_premium.yaml in gaspatchio: python return_of_premium.py PORTFOLIO OUT"""

import datetime
import sys
from pathlib import Path

import polars as pl

TABLE = Path(__file__).resolve().parent.parent / "src" / "input" / "mortality" / "cso_1980.csv"


def value(portfolio: Path) -> pl.DataFrame:
    from gaspatchio import ActuarialFrame, when
    from gaspatchio.assumptions import Table
    from loguru import logger

    logger.remove()
    rates = pl.read_csv(TABLE, new_columns=["age", "male", "female"]).unpivot(index="age", variable_name="sex")
    mortality = Table(name="mortality", source=rates, dimensions={"age": "age", "sex": "sex"}, value="value")
    years = pl.DataFrame({"year": range(30)})
    lapse = pl.Series([0.15, 0.10] + [0.05] * 28)
    by_year = {
        name: Table(name=name, source=years.with_columns(value=column), dimensions={"year": "year"}, value="value")
        for name, column in {
            "staying": (1 - lapse) ** (1 / 12),
            "commission": pl.Series([0.30, 0.05] + [0.0] * 28),
            "cash_share": pl.Series([0.0, 0.2, 0.4, 0.6] + [0.8] * 26),
        }.items()
    }
    policies = pl.read_parquet(portfolio).with_columns(
        last=12 * pl.col("term_years") - pl.col("duration_months") - 1,
        interval=12 // pl.col("premium_frequency").cast(pl.Int64),
        instalment=pl.col("annual_premium") / pl.col("premium_frequency").cast(pl.Int64),
        premium_months=12 * pl.col("premium_years"),
    )
    af = ActuarialFrame(policies, mode="optimize").projection.set(
        valuation_date=datetime.date(2026, 11, 30), until="term_months", until_value="last", frequency="monthly"
    )
    af.duration = af.duration_months + af.month
    af.year = af.duration // 12
    af.q = mortality.lookup(age=af.issue_age + af.year, sex=af.sex)
    af.death = af.q / (12 - af.q * (af.duration - 12 * af.year))
    af.staying = when(af.month < af.last).then(by_year["staying"].lookup(year=af.year)).otherwise(1.0)
    af.in_force = ((1 - af.death) * af.staying).cum_prod().projection.previous_period(fill_value=1.0)

    af.paying = when(af.duration < af.premium_months).then(af.duration).otherwise(af.premium_months - 1)
    af.instalments = af.paying // af.interval
    af.premium = when(af.instalments * af.interval == af.duration).then(af.instalment).otherwise(0.0)
    af.paid = (af.instalments + 1) * af.instalment
    af.claim = when(1.1 * af.paid > af.sum_assured).then(1.1 * af.paid).otherwise(af.sum_assured)
    af.returned = (
        when(af.month < af.last).then((1 - af.staying) * by_year["cash_share"].lookup(year=af.year)).otherwise(1.1)
    )

    af.at_start = af.premium * (by_year["commission"].lookup(year=af.year) - 0.98) + 12500 * 1.03 ** (af.month / 12)
    af.at_end = af.death * af.claim + (1 - af.death) * af.returned * af.paid
    af.gpv = (af.in_force * 1.06 ** (af.month / -12) * (af.at_start + af.at_end * 1.06 ** (-1 / 12))).list.sum()
    return af.select("policy_id", "gpv").collect()


if __name__ == "__main__":
    (out := Path(sys.argv[2])).mkdir(parents=True)
    value(Path(sys.argv[1])).write_parquet(out / "policies.parquet")
