#!/usr/bin/env python3
"""Times the steps of this build and of the first release by turns, and prints this build's time over the release's.

Run nothing else meanwhile. The timing takes about a minute, and building the release takes some minutes, once.
"""

import json
import statistics
import subprocess
import sys
from argparse import ArgumentParser
from dataclasses import dataclass
from pathlib import Path

from pages import CHORDAE, ROOT, execute, overrides, spread, table

RELEASE = "70c2af0"
# Each is a model and its overrides.
CASES = {
    "`upwind`, 128³ with fibers": ["fiber-wall"],
    "`projection`, 128³ with fibers": ["fiber-wall", "fluid.solver=projection"],
    "`gm`, 128³ `cylinder`": ["cylinder", "model.cells=128", "fluid.solver=gm"],
    "64² `ellipse`": ["ellipse", "model.cells=64"],
    "Preview `left-heart`": ["left-heart"],
}
# The measurements in one launch of `chordae bench`, each of about 0.15 s.
REPEATS = 3


@dataclass
class Pair:
    """The seconds of a step in two launches, one straight after the other."""

    current: float
    release: float


def build_release() -> str:
    """Builds the release from git, in a folder of its own under target/."""
    folder = ROOT / "target" / f"release-{RELEASE}"
    binary = folder / "target/release/chordae"
    if not binary.exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=False)
        if archive.returncode:
            sys.exit(f"this checkout lacks commit {RELEASE}; fetch its whole history, or give --release-binary")
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        build = ["cargo", "build", "--release", "--locked", "-p", "chordae-cli", "--target-dir=target"]
        subprocess.run(build, cwd=folder, check=True)
    return str(binary)


def step_seconds(binary: str, case: list[str], threads: int) -> float:
    model, *settings = case
    flags = [f"--threads={threads}", f"--repeats={REPEATS}", "--no-yardstick", "--json"]
    found = json.loads(execute([binary, "bench", model, *overrides(settings), *flags]))
    return statistics.median(float(sum(phases.values())) for phases in found["phases"])


def measure(release: str, turns: int, threads: int) -> dict[str, list[Pair]]:
    pairs: dict[str, list[Pair]] = {name: [] for name in CASES}
    # Going through the cases several times spreads each over the machine's slow and quick spells.
    for turn in range(turns):
        print(f"turn {turn + 1} of {turns}", file=sys.stderr, flush=True)
        # Neither build always goes first.
        order = [("current", CHORDAE), ("release", release)]
        if turn % 2:
            order.reverse()
        for name, case in CASES.items():
            pairs[name].append(Pair(**{build: step_seconds(binary, case, threads) for build, binary in order}))
    return pairs


def row(name: str, pairs: list[Pair]) -> list[str]:
    ratios = [pair.current / pair.release for pair in pairs]
    current = statistics.median(pair.current for pair in pairs)
    release = statistics.median(pair.release for pair in pairs)
    extremes = f"{min(ratios):.3f}–{max(ratios):.3f}"
    return [name, spread(ratios, 3), extremes, f"{1e3 * current:.3g}", f"{1e3 * release:.3g}"]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--release-binary", type=Path, metavar="PATH", help=f"a build of {RELEASE} to use")
    parser.add_argument("--turns", type=int, default=6, help="the launches of each build on each case (6)")
    parser.add_argument("--threads", type=int, default=1, help="for each launch (1)")
    options = parser.parse_args()
    if options.turns < 2:
        parser.error("--turns must be 2 or more, to give a spread")
    if not Path(CHORDAE).is_file():
        parser.error(f"there is no {CHORDAE}; run `make build`")
    if options.release_binary and not options.release_binary.is_file():
        parser.error(f"--release-binary: there is no {options.release_binary}")
    release = str(options.release_binary.resolve()) if options.release_binary else build_release()
    pairs = measure(release, options.turns, options.threads)
    header = ["Case", "This build over the release (quartiles)", "Least and most", "This build, ms", "Release, ms"]
    print(table(header, (row(name, found) for name, found in pairs.items())), end="")


if __name__ == "__main__":
    main()
