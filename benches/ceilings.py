"""The parts of the benchmark that show what the machine allows: its arithmetic, and its disk."""

import os
import subprocess
import tempfile
from pathlib import Path

from bench import DATE, Bench
from books import mixed_book
from measure import HERE, in_turns, once, script, size, table

IN_MEMORY = Path("/dev/shm")


def peak_rate(bench: Bench) -> float:
    """With every core busy at once."""
    program = bench.folder / "peak"
    once(["cc", "-O2", "-march=native", "-ffp-contract=off", HERE / "peak.c", "-o", program])
    rates = []
    for _ in range(bench.runs):
        cores = [subprocess.Popen([program], stdout=subprocess.PIPE) for _ in range(os.cpu_count() or 1)]
        rates.append(sum(float(core.communicate()[0]) for core in cores))
    return max(rates)


def arithmetic(bench: Bench) -> None:
    (portfolio, pipeline, _), out = mixed_book(bench), bench.folder / "out"
    [ours] = in_turns({out: bench.ours(pipeline, portfolio, out)}, bench.runs)
    needed, rate = int(script("count_arithmetic.py", out / DATE)), peak_rate(bench)
    table(
        ["multiplications and additions", "the machine's peak", "time at that rate", "the job", "times as long"],
        [
            f"{needed:.2e}",
            f"{rate:.2e} a second",
            f"{needed / rate:.2f} s",
            ours,
            f"{ours.seconds * rate / needed:.0f}×",
        ],
    )


def disk(bench: Bench) -> None:
    """Each job writes to the disk, and to a folder in memory, where a flush waits for nothing. Linux only."""
    rows = []
    for job, policies in (("net_reserves", bench.policies), ("schedule", bench.policies // 10)):
        with tempfile.TemporaryDirectory(dir=IN_MEMORY) as in_memory:
            outputs = [bench.folder / "out", Path(in_memory) / "out"]
            commands = {out: bench.ours(HERE / f"{job}.yaml", bench.portfolio(policies), out) for out in outputs}
            timed = in_turns(commands, bench.runs)
        rows.append(
            [f"`{job}`, {policies:,}", f"{size(outputs[0]) / 1e6:.0f} MB", *(f"{own.seconds:.2f} s" for own in timed)]
        )
    table(["job, policies", "written", "to the disk", "to memory"], *rows)
