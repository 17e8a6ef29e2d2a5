"""What every part of the benchmark needs: the programs, and portfolios that are made once."""

import json
from dataclasses import dataclass
from pathlib import Path

from measure import HERE, Command, script

DATE = "2026-11-30"


def valued(output: Path) -> int:
    return int(json.loads((output / DATE / "manifest.json").read_text())["rows"]["valued"])


def changed(text: str, *changes: tuple[str, str]) -> str:
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


@dataclass(frozen=True)
class Bench:
    program: Path
    folder: Path
    policies: int
    runs: int
    newer_python: str
    other: Path | None

    def portfolio(self, policies: int, variation: str | None = None) -> Path:
        path = self.folder / f"{policies}-{variation or 'plain'}.{'csv' if variation == 'csv' else 'parquet'}"
        if not path.exists():
            partial = path.with_name(f"partial-{path.name}")
            if variation:
                script("variations.py", variation, self.portfolio(policies), partial)
            else:
                script("make_portfolio.py", str(policies), partial)
            partial.rename(path)
        return path

    def ours(self, pipeline: Path, portfolio: Path, output: Path) -> Command:
        return [self.program, "run", pipeline, "--portfolio", portfolio, "--output", output]

    def net_reserves_with(self, name: str, *changes: tuple[str, str]) -> Path:
        (path := self.folder / f"{name}.yaml").write_text(changed((HERE / "net_reserves.yaml").read_text(), *changes))
        return path
