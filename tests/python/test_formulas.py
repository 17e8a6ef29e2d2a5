"""Every function and operator of formulas, against DuckDB on seeded random values."""

import csv
import datetime
import json
import random

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import cadangan

ROWS = 600

# DuckDB reads these as we do.
SAME = [
    *(f"x {operator} y" for operator in ("+", "-", "*", "=", "<>", "!=", "<", "<=", ">", ">=")),
    *(f"s {operator} t" for operator in ("||", "=", "<>", "<", ">=", "LIKE", "IS DISTINCT FROM")),
    *(f"{name}(x)" for name in ("-", "+", "ABS", "SIGN", "FLOOR", "CEIL", "CEILING", "ROUND", "TRUNC")),
    *(f"(x > 0) IS {truth}" for truth in ("TRUE", "NOT TRUE", "FALSE", "NOT FALSE", "NULL", "NOT NULL")),
    *(f"{name}(s)" for name in ("UPPER", "LOWER", "LENGTH", "TRIM", "LTRIM", "RTRIM")),
    *(f"{name}(s, t)" for name in ("STRPOS", "STARTS_WITH", "ENDS_WITH", "CONCAT", "LTRIM", "RTRIM", "TRIM")),
    *(f"{name}(s, k)" for name in ("LEFT", "RIGHT", "SUBSTR")),
    *(f"{name}(s, ABS(k), '0x')" for name in ("LPAD", "RPAD")),
    *(f"EXTRACT({part} FROM d)" for part in ("year", "quarter", "month", "week", "day", "dow", "isodow", "doy")),
    *(f"DATE_PART('{part}', d)" for part in ("isoyear", "decade", "century", "millennium")),
    *("x > 0 AND y > 0", "x > 0 OR y > 0", "NOT x > y", "x BETWEEN y AND 50", "x NOT BETWEEN -3 AND y"),
    *("k IN (1, -2, 3)", "k NOT IN (1, NULL)", "x IN (y, k, 0)", "s IN ('a', 'ab')", "x IS NULL", "s IS NOT NULL"),
    *(
        "x IS NOT DISTINCT FROM y",
        "x IS DISTINCT FROM y AND k > 0 OR k = -1",
        "k > 0 AND x IS DISTINCT FROM y OR y > 0",
    ),
    *(
        "IF(x > y, x, k)",
        "CASE WHEN x > 0 THEN s WHEN y > 0 THEN t END",
        "CASE k WHEN 1 THEN x WHEN 2 THEN y ELSE 0 END",
    ),
    *("COALESCE(x, y, 0)", "IFNULL(s, t)", "NULLIF(x, y)", "NULLIF(s, t)", "IF(y = 0, 0, x / y)", "x / NULLIF(y, 0)"),
    *("ROUND(x, 1)", "ROUND(x, -1)", "TRUNC(x, 1)", "EXP(x / 50)", "SQRT(ABS(x))", "POW(ABS(x) + 1, k / 2)"),
    *("SUBSTR(s, ABS(k), 2)", "SUBSTRING(s FROM 2 FOR ABS(k))", "REPLACE(s, t, 'zz')", "SPLIT_PART(s || '.', '.', k)"),
    *("CONCAT_WS('-', s, t, k)", "TRIM(LEADING 'a' FROM s)", "TRIM(TRAILING 'b.' FROM s)", "s ILIKE 'a%'"),
    *("s NOT LIKE '%a_b%'", "CAST(k AS VARCHAR)", "CAST(k + 0 AS BOOLEAN)", "CAST(x > 0 AS INT)", "k::DOUBLE"),
    *("TRY_CAST(LEFT(code, 2) AS INT)", "CAST(x AS DECIMAL(18, 1))", "s || k + 1"),
    *("d < e", "d = e", "d >= '2020-02-29'", "d - e", "d + 30", "d + INTERVAL '1 year 1 month'", "d - INTERVAL 2 WEEK"),
    *("d + INTERVAL (k) MONTH", "STRFTIME(d, '%Y-%m/%d %b')", "COALESCE(d, DATE '2000-01-01')"),
    *("id = other_id", "id > 20260000000000004", "id IN (20260000000000001, 20260000000000003)", "id || '-' || k"),
    *("id * 100 + ABS(k)", "id - other_id", "id % 10", "id // 10", "COALESCE(id, other_id)", "CAST(id AS BIGINT)"),
]


def failing(condition, value):
    return f"IF({condition}, 'rejected', CAST({value} AS VARCHAR))"


# Where the manual says that we differ, with DuckDB's way to say the same.
DIFFERENT = {
    "code IN ('123', 1234)": "code IN ('123', '1234')",
    "x / y": failing("y = 0 AND x IS NOT NULL", "x / y"),
    "x // y": failing("y = 0 AND x IS NOT NULL", "FLOOR(x / y)"),
    "x % y": failing("y = 0 AND x IS NOT NULL", "(x % y + y) % y"),
    "MOD(k, 3)": "(k % 3 + 3) % 3",
    "LN(x)": failing("x <= 0", "LN(NULLIF(ABS(x), 0))"),
    "LOG10(x)": failing("x <= 0", "LOG10(NULLIF(ABS(x), 0))"),
    "SQRT(x)": failing("x < 0", "SQRT(ABS(x))"),
    "POWER(x, k)": failing("x = 0 AND k < 0", "POWER(x, k)"),
    "LEAST(x / y, 1)": failing("y = 0 AND x IS NOT NULL", "IF(x / y IS NULL, NULL, LEAST(x / y, 1))"),
    "GREATEST(x, y, k)": "IF(x + y + k IS NULL, NULL, GREATEST(x, y, k))",
    "LEAST(s, t)": "IF(s || t IS NULL, NULL, LEAST(s, t))",
    "GREATEST(d, e)": "IF(d - e IS NULL, NULL, GREATEST(d, e))",
    "CAST(x AS INT)": "TRUNC(x)",
    "FLOOR(x, 5)": "5 * FLOOR(x / 5)",
    "CEIL(x, 5)": "5 * CEIL(x / 5)",
    "(x > 0) XOR (y > 0)": "(x > 0) <> (y > 0)",
    "x > 0 AND k > 0 XOR y > 0": "(x > 0 AND k > 0) <> (y > 0)",
    "TRIM('\t' || s)": "TRIM('\t' || s, '\t ')",
    "CAST(x / 7 AS DECIMAL)": "x / 7",
    "REGEXP_LIKE(s, '^a.*b$', 'i')": "REGEXP_MATCHES(s, '^a.*b$', 'i')",
    "INITCAP(REPLACE(s, '%', '.'))": "ARRAY_TO_STRING([UPPER(w[1]) || LOWER(w[2:]) FOR w IN SPLIT(REPLACE(s, '%', '.'), '.')], '.')",  # noqa: E501
    "CAST(40000 + ABS(x) AS DATE)": "DATE '1899-12-30' + FLOOR(40000 + ABS(x))::INT",
}


@pytest.fixture(scope="module")
def policies(tmp_path_factory):
    draw = random.Random(1)

    def column(value):
        return [None if draw.random() < 0.1 else value() for _ in range(ROWS)]

    def number():
        return draw.choice([0.0, 1.0, -1.0, draw.randint(-9, 9) / 2, draw.randint(-800, 800) / 8])

    def text():
        return "".join(draw.choices("aabB.%é", k=draw.randint(1, 5)))

    def day():
        return datetime.date(2019, 12, 25) + datetime.timedelta(draw.choice([66, draw.randint(0, 800)]))

    def long_id():
        return 20260000000000000 + draw.randint(0, 9)

    values = {"x": number, "y": number, "s": text, "t": lambda: text()[:2], "d": day, "e": day}
    values |= {"id": long_id, "other_id": long_id, "code": lambda: draw.choice(["123", "1234", "7", "A1"])}
    columns = {name: column(value) for name, value in values.items()}
    columns["k"] = pa.array(column(lambda: draw.randint(-4, 6)), pa.int32())
    path = tmp_path_factory.mktemp("formulas") / "policies.parquet"
    pq.write_table(pa.table({"policy_id": [f"P{row:05}" for row in range(ROWS)], **columns}), path)
    return path


def ours(policies, formula, batch_rows):
    fixed = {"sex": "'M'", "issue_age": "30", "term_years": "1", "sum_assured": "1"}
    pipeline = {
        "version": 1,
        "output": "out",
        "portfolio": {"path": policies.name, "formulas": {**fixed, "result": formula}, "max_rejects": ROWS},
        "bases": {"b": {"mortality": "cso_1980", "interest": 0.05}},
        "products": {"T": {"plan": "term"}},
        "methods": ["prospective"],
        "reports": {"group_by": ["result"], "tables": ["policies"]},
    }
    (path := policies.with_name("pipeline.yaml")).write_text(json.dumps(pipeline))
    cadangan("run", path, "--batch-rows", batch_rows)
    table = pq.read_table(policies.with_name("out") / "undated" / "policies.parquet").to_pydict()
    with (policies.with_name("out") / "undated" / "exceptions.csv").open() as file:
        results = {row["policy_id"]: "rejected" for row in csv.DictReader(file)}
    results |= zip(table["policy_id"], table["result"], strict=True)
    return [results[policy] for policy in sorted(results)]


def agree(one, other):
    if one == (other or None) or other and one == other.removesuffix(" 00:00:00"):
        return True
    try:
        return abs(float(one)) < 1e15 and float(one) == pytest.approx(float(other), rel=1e-14, abs=0)
    except (TypeError, ValueError):
        return False


@pytest.mark.parametrize("formula", [*SAME, *DIFFERENT])
def test_a_formula_means_what_it_does_in_duckdb(policies, formula):
    query = f"SELECT CAST(({DIFFERENT.get(formula, formula)}) AS VARCHAR), * FROM '{policies}' ORDER BY policy_id"
    # Polars computes a large batch, and the tree itself a small one.
    at_once, by_rows = ours(policies, formula, ROWS), ours(policies, formula, 200)
    assert at_once == by_rows
    for result, (expected, *row) in zip(at_once, duckdb.sql(query).fetchall(), strict=True):
        assert agree(result, expected), row
