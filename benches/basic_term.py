"""Runs lifelib's BasicTerm_ME beside cadangan. Nothing of lifelib is kept here: it comes from the installed package.

python basic_term.py prepare FOLDER [POLICIES]   lays out the pipeline and lifelib's input tables
python basic_term.py compare FOLDER              runs lifelib, and compares it with the results in FOLDER/out
"""

import json
import shutil
import sys
import time
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd

MODEL = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME"
PIPELINE = Path(__file__).parent.parent / "pipelines" / "lifelib" / "basic_term.yaml"
# lifelib holds every month of every policy, so a large portfolio must go in slices.
SLICE = 100_000


def in_force(points: pd.DataFrame) -> pd.DataFrame:
    return points[(points["duration_mth"] > 0) & (points["duration_mth"] < 12 * points["policy_term"])]


def prepare(folder: Path, policies: int | None = None) -> None:
    """With a number of policies, lifelib's points in force are repeated up to it, as Parquet."""
    folder.mkdir(parents=True, exist_ok=True)
    for workbook in MODEL.glob("*.xlsx"):
        shutil.copyfile(workbook, folder / workbook.name)
    pipeline = PIPELINE.read_text()
    if policies:
        points = in_force(pd.read_excel(MODEL / "model_point_table.xlsx"))
        points = points.iloc[np.arange(policies) % len(points)].assign(policy_id=np.arange(policies) + 1)
        points.to_parquet(folder / "points.parquet", index=False, row_group_size=122_880)
        pipeline = pipeline.replace("path: model_point_table.xlsx", "path: points.parquet")
    (folder / PIPELINE.name).write_text(pipeline)


def compare(folder: Path) -> dict[str, float]:
    """Only lifelib's computation is timed: not starting Python, nor loading the model and its points."""
    projection = modelx.read_model(MODEL).Projection
    repeated = folder / "points.parquet"
    table = pd.read_parquet(repeated).set_index("policy_id") if repeated.exists() else projection.model_point_table
    slices, seconds = [], 0.0
    for first in range(0, len(table), SLICE):
        projection.model_point_table = table.iloc[first : first + SLICE]
        start = time.perf_counter()
        slices.append(-projection.result_pv()["PV Net Cashflow"])
        seconds += time.perf_counter() - start

    theirs, points = pd.concat(slices), in_force(table)
    ours = pd.read_parquet(next(folder.glob("out/*/policies.parquet")))
    assert list(ours["policy_id"]) == [str(number) for number in points.index]
    gaps = abs(ours["gpv"].to_numpy() - theirs[points.index].to_numpy())
    sums_assured = (points["sum_assured"] * points["policy_count"].clip(lower=1)).to_numpy()
    return {"policies": len(points), "seconds": seconds, "gap": float((gaps / sums_assured).max())}


if __name__ == "__main__":
    if sys.argv[1] == "prepare":
        prepare(Path(sys.argv[2]), *map(int, sys.argv[3:]))
    else:
        print(json.dumps(compare(Path(sys.argv[2]))))
