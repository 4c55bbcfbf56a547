#!/usr/bin/env python3
"""Times the steps of this build and of the first release by turns, and writes the tables in docs/performance.md.

Run nothing else meanwhile. The timing takes about five minutes, and building the release takes some minutes, once.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pages import CHORDAE, ROOT, execute, overrides, replace, spread, table

RELEASE = "70c2af0"
PAGE = ROOT / "docs/performance.md"
# The measurements in one launch of `chordae bench`, each of about 0.15 s or one step.
REPEATS = 5

Case = list[str]
"""A model or a case file, and then its overrides."""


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


def released_heart(release: str, folder: Path, model: str, detail: str) -> Case:
    """A case file for the release's own heart: its box, its step and its structures, whatever the model is now."""
    settings = [f"model.detail={detail}", "time.steps=0", "checkpoint.at_end=false"]
    execute([release, "run", model, *overrides(settings), f"--out={folder}", "--no-report"])
    resolved = (folder / "case.resolved.toml").read_text()
    structure = '[[structure]]\nname = "heart"\nfile = "structures.h5"\nformat = "native"\n'
    case = folder / "case.toml"
    case.write_text(f"{resolved[resolved.index('[domain]') :]}\n{structure}")
    return [str(case)]


def step_seconds(binary: str, case: Case, threads: int, repeats: int = REPEATS) -> float:
    flags = [f"--threads={threads}", f"--repeats={repeats}", "--no-yardstick", "--json"]
    found = json.loads(execute([binary, "bench", case[0], *overrides(case[1:]), *flags]))
    return statistics.median(float(sum(phases.values())) for phases in found["phases"])


def by_turns(release: str, turn: int) -> list[str]:
    """The two builds. Neither always goes first."""
    return [CHORDAE, release] if turn % 2 else [release, CHORDAE]


def speeds(release: str, cases: dict[str, tuple[Case, int]], turns: int) -> str:
    seconds: dict[tuple[str, str], list[float]] = {}
    # Going through the cases several times spreads each over the machine's slow and quick spells.
    for turn in range(turns):
        print(f"turn {turn + 1} of {turns}", file=sys.stderr, flush=True)
        for name, (case, threads) in cases.items():
            for binary in by_turns(release, turn):
                seconds.setdefault((name, binary), []).append(step_seconds(binary, case, threads))

    def row(name: str) -> list[str]:
        ratios = [then / now for then, now in zip(seconds[name, release], seconds[name, CHORDAE], strict=True)]
        times = [f"{1e3 * statistics.median(seconds[name, binary]):.3g}" for binary in (CHORDAE, release)]
        return [name, spread(ratios), *times]

    return table(["A step of", "Times as fast as the release", "ms", "The release's"], map(row, cases))


def share_of_two_runs(binary: str, case: Case) -> float:
    """The steps that two threads take in a second, over those of two separate runs on one thread each."""
    with ThreadPoolExecutor() as pool:
        apart = list(pool.map(lambda _: step_seconds(binary, case, 1, 3 * REPEATS), range(2)))
    return 1 / step_seconds(binary, case, 2, 3 * REPEATS) / sum(1 / seconds for seconds in apart)


def two_threads(release: str, case: Case, turns: int) -> str:
    shares: dict[str, list[float]] = {CHORDAE: [], release: []}
    for turn in range(turns):
        for binary in by_turns(release, turn):
            shares[binary].append(100 * share_of_two_runs(binary, case))
    return (
        f"On 2 threads, the preview left heart takes {spread(shares[CHORDAE], 0)}% of the steps that two separate runs "
        f"take together. The release takes {spread(shares[release], 0)}%.\n"
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--release-binary", type=Path, metavar="PATH", help=f"a build of {RELEASE} to use")
    parser.add_argument("--turns", type=int, default=5, help="the launches of each build on each case (5)")
    options = parser.parse_args()
    if options.turns < 2:
        parser.error("--turns must be 2 or more, to give a spread")
    if not Path(CHORDAE).is_file():
        parser.error(f"there is no {CHORDAE}; run `make build`")
    if options.release_binary and not options.release_binary.is_file():
        parser.error(f"--release-binary: there is no {options.release_binary}")
    release = str(options.release_binary.resolve()) if options.release_binary else build_release()
    with tempfile.TemporaryDirectory() as folder:
        whole = released_heart(release, Path(folder, "whole"), "heart", "full")
        left = released_heart(release, Path(folder, "left"), "left-heart", "preview")
        cases = {
            "The whole heart at 128³": (whole, 1),
            "The same on 2 threads": (whole, 2),
            "The preview left heart": (left, 1),
            "The preview `cochlea`": (["cochlea"], 1),
            "`fiber-wall` at 128³": (["fiber-wall"], 1),
            "`cylinder` at 128³, under `gm`": (["cylinder", "model.cells=128", "fluid.solver=gm"], 1),
            "The 64² `ellipse`": (["ellipse", "model.cells=64"], 1),
        }
        text = speeds(release, cases, options.turns) + "\n" + two_threads(release, left, options.turns)
    print(text)
    replace(PAGE, "release", text)


if __name__ == "__main__":
    main()
