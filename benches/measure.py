"""Times whole processes, in turns, so that a noisy machine slows every contender alike."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Figures:
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.mebibytes:,.0f} MiB"


def once(command: Command) -> Figures:
    """A child's peak memory starts from its parent's, so this process must stay small."""
    os.sync()
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Figures(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def in_turns(commands: Mapping[Path, Command], runs: int) -> list[Figures]:
    """The median time and the highest memory of each command. Each starts with its output folder gone."""
    taken: list[list[Figures]] = [[] for _ in commands]
    for _ in range(runs):
        for figures, (output, command) in zip(taken, commands.items(), strict=True):
            shutil.rmtree(output, ignore_errors=True)
            figures.append(once(command))
    return [
        Figures(statistics.median(run.seconds for run in figures), max(run.mebibytes for run in figures))
        for figures in taken
    ]


def script(name: str, *arguments: str | Path) -> str:
    """Runs a helper in a process of its own, and returns what it prints."""
    command = [sys.executable, HERE / name, *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*.parquet"))


def table(*rows: Sequence[object]) -> None:
    """Prints a header and its rows as Markdown."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    print("", lines[0], "|" + "---|" * len(rows[0]), *lines[1:], sep="\n", flush=True)
