"""Other tools read what we write, and we read what they write."""

import json
import re
import subprocess
import uuid
from datetime import date
from decimal import Decimal

import duckdb
import jsonschema
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml
from conftest import PROJECT, cadangan


def test_duckdb_and_pyarrow_read_every_table_in_plain_types(sample, insurer):
    files = [*sample.glob("outputs/monthly/2026-12-31/*.parquet"), *sample.glob("movement/*.parquet")]
    assert len(files) == 15
    folders = ["history", "2026-11-30/views", "ifrs17/2026-11-30"]
    for file in [*files, *(file for folder in folders for file in insurer.glob(f"{folder}/*.parquet"))]:
        table = pq.read_table(file)
        kinds = {str(field.type) for field in table.schema if field.name != "in_force"}
        assert kinds <= {"string", "date32[day]", "int32", "double"}, file
        assert table.num_rows > 0 and duckdb.sql(f"from '{file}'").fetchall() == pl.from_arrow(table).rows()
        group = pq.read_metadata(file).row_group(0)
        for column in map(group.column, range(group.num_columns)):
            assert set(column.encodings) <= {"PLAIN", "RLE", "RLE_DICTIONARY"}
            assert column.compression in {"SNAPPY", "UNCOMPRESSED"}


def queries(output):
    page = (PROJECT / "docs" / "dashboards.md").read_text().replace("outputs/tutup_buku", str(output))
    return re.findall(r"```sql\n(.*?)```", page, re.DOTALL)


def test_the_manuals_queries_read_the_history(insurer):
    booked, moved, experience, reserves = (duckdb.sql(query).pl() for query in queries(insurer))
    expected = pl.read_csv(PROJECT / "tests" / "close" / "expected_provisions_2026-11-30.csv")
    totals = booked.group_by("valuation_date", maintain_order=True).agg(pl.sum("booked"))["booked"]
    assert len(totals) == 3 and totals[-1] == pytest.approx(expected["reporting_amount"].sum(), abs=0.1)
    assert moved["amount"].sum() == pytest.approx(totals[-1] - totals[0], abs=1e-3)
    left = pl.read_parquet(insurer / "movement/*/movement_policies.parquet").filter(policy_status="died")
    assert experience.filter(decrement="death")["actual"].sum() == len(left) > 0
    assert len(reserves) == 6
    for day, currency, _, reserve in reserves.rows():
        assert reserve == pytest.approx(
            pl.read_parquet(insurer / str(day) / "liability.parquet").filter(currency=currency)["reserve"].sum()
        )


def one_policy_each(tmp_path, **columns):
    """A pipeline for a Parquet file of plain policies, with these columns put in."""
    rows = len(next(iter(columns.values())))
    plain = {"policy_id": range(rows), "sex": ["M"] * rows, "issue_age": [30] * rows, "term_years": [20] * rows}
    plain |= {"sum_assured": [1000] * rows, "issue_date": [date(2020, 1, 31)] * rows}
    pq.write_table(pa.table(plain | columns), tmp_path / "p.parquet")
    pipeline = {"version": 1, "valuation_date": "2026-11-30", "portfolio": "p.parquet", "output": "outputs/monthly"}
    pipeline |= {"bases": {"b": {"mortality": "sult", "interest": 0}}, "products": {"t": {"plan": "term"}}}
    (tmp_path / "p.yaml").write_text(yaml.dump(pipeline | {"methods": ["prospective"]}))
    return tmp_path / "p.yaml"


def test_the_manuals_last_query_needs_no_currency(tmp_path):
    cadangan("run", one_policy_each(tmp_path, count=[1, 2]))
    cadangan("history", output := tmp_path / "outputs" / "monthly")
    policies = pl.read_parquet(output / "2026-11-30" / "policies.parquet")
    assert duckdb.sql(queries(output)[-1]).pl()["reserve"].to_list() == pytest.approx([policies["prospective"].sum()])


def test_parquet_types_that_only_a_writers_note_explains(tmp_path):
    def inforce(column, values):
        cadangan("run", one_policy_each(tmp_path, **{column: values}))
        return pl.read_parquet(tmp_path / "outputs/monthly/2026-11-30/inforce.parquet")[column].to_list()

    for zone in ("Australia/Sydney", "America/Los_Angeles", "+11:00"):
        for hour in (0, 23):
            instant = pa.array([pd.Timestamp(2020, 1, 31, hour, tz=zone)], pa.timestamp("s", zone))
            assert inforce("issue_date", instant) == [date(2020, 1, 31)]
    identifier = uuid.UUID("12345678-9abc-4def-8123-456789abcdef")
    assert inforce("policy_id", pa.array([identifier.bytes], pa.uuid())) == [str(identifier)]
    assert inforce("policy_id", pa.array([b"POLIS00000000001"], pa.binary(16))) == ["POLIS00000000001"]
    long_id = pa.array([Decimal("20260000000000001")], pa.decimal256(76, 38))
    assert inforce("policy_id", long_id) == ["20260000000000001"]
    for column, values, words in [
        ("policy_id", pa.array([(1).to_bytes(16)], pa.binary(16)), "16 plain bytes"),
        ("issue_date", pa.array(pd.period_range("2020-01-31", periods=1, freq="D")), "pandas period"),
        ("issue_date", pa.array([1580428800000], pa.timestamp("ms", "Java Time")), "`time_zone`"),
    ]:
        assert words in cadangan("run", one_policy_each(tmp_path, **{column: values}), code=2).stderr


def test_cells_in_per_cent_in_both_kinds_of_workbook(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.title = "Tabel ‰"
    workbook.active.append(["age", "male (%)", "female (%)"])
    for age, stored, shown_as in [(40, 0.002, "0.00%"), (41, 0.5, "0.0000 %"), (42, 0.6, '0.0"‰"'), (43, 1, "0%")]:
        workbook.active.append([age, stored, stored])
        for cell in workbook.active[workbook.active.max_row][1:]:
            cell.number_format = shown_as
    workbook.save(tmp_path / "t.xlsx")
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    subprocess.run([*office, "--convert-to", "xls", "--outdir", tmp_path, tmp_path / "t.xlsx"], check=True)
    for name in ("t.xlsx", "t.xls"):
        table = cadangan("commutation", "--mortality", tmp_path / name, "--interest", 0, "--sex", "female").stdout
        assert pl.read_csv(table.encode())["qx"].to_list() == [0.002, 0.5, 0.0006, 1]


def test_the_workbook_has_formats_frozen_headers_and_room_for_its_figures(sample):
    sheet = openpyxl.load_workbook(sample / "outputs/monthly/2026-11-30/report.xlsx")["liability"]
    assert sheet.freeze_panes == "A2"
    assert [sheet[cell].number_format for cell in ("A2", "B2", "F2")] == ["yyyy-mm-dd", "@", "#,##0.00"]
    assert sheet.column_dimensions["F"].width > max(len(f"{cell.value:,.2f}") for cell in sheet["F"][1:])


def with_pandas(policies, path):
    frame = policies.to_pandas().astype({"product": "category", "sex": "category"})
    frame["issue_date"] = pd.to_datetime(frame["issue_date"]).dt.tz_localize("Asia/Jakarta")
    frame.to_parquet(path, compression="gzip")


def with_polars(policies, path):
    changes = [pl.col("product").cast(pl.Categorical), pl.col("loan_rate").cast(pl.Float32)]
    policies.with_columns(*changes, pl.col("birth_date").cast(pl.Datetime("ms"))).write_parquet(path)


def with_duckdb(policies, path):
    decimals = "sum_assured::decimal(18, 2) as sum_assured, loan_rate::decimal(5, 4) as loan_rate"
    duckdb.sql(f"copy (select * replace ({decimals}) from policies) to '{path}' (format parquet, partition_by product)")


def as_spark_does(policies, path):
    """Midnight in Jakarta as a UTC instant in 96 bits, and decimals with eighteen places."""
    midnight = pl.col("issue_date").cast(pl.Datetime).dt.replace_time_zone("Asia/Jakarta").dt.convert_time_zone("UTC")
    table = policies.with_columns(midnight, pl.col("sum_assured").cast(pl.Int64)).to_arrow()
    amounts = table["sum_assured"].cast(pa.decimal128(38, 18))
    table = table.set_column(table.schema.get_field_index("sum_assured"), "sum_assured", amounts)
    pq.write_table(table, path, flavor="spark", use_deprecated_int96_timestamps=True, store_schema=False)


@pytest.mark.parametrize("write", [with_pandas, with_polars, with_duckdb, as_spark_does])
def test_parquet_from_other_tools_gives_the_same_policies(write, sample, tmp_path):
    csv = sample / "data" / "portfolio_2026-11-30.csv"
    write(pl.read_csv(csv, try_parse_dates=True, infer_schema_length=None), tmp_path / "portfolio")
    pipeline = yaml.safe_load((sample / "monthly.yaml").read_text())
    pipeline = {key: pipeline[key] for key in ("version", "valuation_date", "bases", "products")}
    pipeline |= {"methods": ["fpt"], "reports": {"group_by": ["branch"], "tables": ["inforce"]}, "output": "out"}

    def run(code, **settings):
        (tmp_path / "p.yaml").write_text(yaml.dump(pipeline | {"portfolio": {"path": "portfolio", **settings}}))
        return cadangan("run", tmp_path / "p.yaml", code=code)

    if write is as_spark_does:
        assert "time_zone" in run(2).stderr
        run(0, time_zone="Asia/Jakarta")
    else:
        run(0)
    folders = [tmp_path / "out", sample / "outputs" / "monthly"]
    ours, clean = (pl.read_parquet(folder / "2026-11-30" / "inforce.parquet").sort("policy_id") for folder in folders)
    assert ours.equals(clean)


def test_a_workbook_that_counts_from_1904_or_has_an_uncomputed_formula(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    workbook.active.append(["policy_id", "sex", "issue_age", "term_years", "sum_assured", "issue_date"])
    workbook.active.append(["formatted", "M", 30, 20, 1, date(2020, 1, 15)])
    workbook.active.append(["bare", "M", 30, 20, 1, 42383])
    workbook.save(tmp_path / "p.xlsx")
    pipeline = {"version": 1, "portfolio": "p.xlsx", "output": "out", "methods": ["fpt"]}
    pipeline |= {"bases": {"b": {"mortality": "sult", "interest": 0}}, "products": {"t": {"plan": "term"}}}
    (tmp_path / "p.yaml").write_text(yaml.dump(pipeline))
    cadangan("run", tmp_path / "p.yaml")
    assert pl.read_parquet(tmp_path / "out/undated/inforce.parquet")["issue_date"].to_list() == [date(2020, 1, 15)] * 2

    workbook.active["G1"], workbook.active["G2"] = "count", "=2+3"
    workbook.save(tmp_path / "p.xlsx")
    assert "not computed" in cadangan("run", tmp_path / "p.yaml", code=3).stderr


def test_the_schema_accepts_our_pipelines_and_refuses_a_slip():
    schema = json.loads(cadangan("schema").stdout)
    for path in [*PROJECT.glob("pipelines/**/*.yaml"), PROJECT / "tests" / "reference" / "pipeline.yaml"]:
        pipeline = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
        jsonschema.validate(pipeline, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(pipeline | {"flor": "none"}, schema)
