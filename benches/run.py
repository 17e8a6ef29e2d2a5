"""The benchmark: python benches/run.py [PART ...]

It builds cadangan, makes the data under target/bench, and prints each part's figures. With no part, it runs `peers`.
"""

import argparse
import shutil
import subprocess
from pathlib import Path

from bench import Bench
from books import book, close, ifrs17
from ceilings import arithmetic, disk
from jobs import endowment, gaspatchio, monthly, products
from measure import HERE
from plans import cliffs, growth, lifelib, lookups, peers

PARTS = (
    close,
    ifrs17,
    book,
    monthly,
    endowment,
    gaspatchio,
    products,
    peers,
    cliffs,
    growth,
    lookups,
    lifelib,
    arithmetic,
    disk,
)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument(
        "--policies", type=int, default=10_000_000, help="of the `net_reserves` job; the others scale with it"
    )
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--program", type=Path, help="a cadangan to measure, in place of building one")
    parser.add_argument("--beside", type=Path, help="another cadangan, to run in turns with it in `book` and `monthly`")
    parser.add_argument("--python", default="python3.12", help="for gaspatchio, which needs 3.12 or later")
    parser.add_argument("--folder", type=Path, default=HERE.parent / "target" / "bench")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not options.program:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=HERE.parent, check=True)
    program = options.program or HERE.parent / "target" / "release" / "cadangan"
    options.folder.mkdir(parents=True, exist_ok=True)
    other = options.beside and options.beside.resolve()
    bench = Bench(program.resolve(), options.folder.resolve(), options.policies, options.runs, options.python, other)
    for name in options.parts or ["peers"]:
        parts[name](bench)
        shutil.rmtree(options.folder / "out", ignore_errors=True)


if __name__ == "__main__":
    main()
