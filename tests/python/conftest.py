"""These tests hold cadangan against other programs. They use the binary that `cargo test` builds."""

import os
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("CADANGAN", PROJECT / "target" / "debug" / "cadangan")


def cadangan(*arguments, code=0):
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The folder that `init` writes, after both months and their movement have been run."""
    folder = tmp_path_factory.mktemp("sample")
    cadangan("init", folder)
    months = [folder / "outputs" / "monthly" / date for date in ("2026-11-30", "2026-12-31")]
    for month in months:
        cadangan("run", folder / "monthly.yaml", "--valuation-date", month.name)
    cadangan("movement", *months, "--exits", folder / "data" / "exits_2026-12-31.csv", "--output", folder / "movement")
    return folder


@pytest.fixture(scope="session")
def insurer(tmp_path_factory):
    """The output of the second sample, after its three months have been closed."""
    folder = tmp_path_factory.mktemp("insurer")
    cadangan("init", folder, "--insurer")
    for date in ("2026-09-30", "2026-10-31", "2026-11-30"):
        cadangan("close", folder / "pipeline.yaml", "--valuation-date", date, "--output", folder / "out")
    return folder / "out"
