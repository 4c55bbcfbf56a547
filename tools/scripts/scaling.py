#!/usr/bin/env python3
"""Regenerates the tables of docs/scaling.md: all of them, or those named.

They are counts and sizes, so the machine need not be quiet.
Needs Linux, a release build, Open MPI, numpy, and 8 GB.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import solid_meshes
from pages import CHORDAE, ROOT, execute, overrides, replace, table

# A model or a case file, and then its overrides.
Case = tuple[str, ...]

HEART: Case = ("heart", "model.detail=full", "model.cube=true")
LARGE_HEART: Case = (*HEART, "model.cell_size=0.057")
UNITS = {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40}
SAMPLE_SECONDS = 0.02
# Ranks that outnumber the cores must not spin while they wait.
YIELDING = {"OMPI_MCA_mpi_yield_when_idle": "1"}


def chordae(command: str, case: Case, *flags: str, ranks: int = 1) -> str:
    return execute([CHORDAE, command, case[0], *overrides(case[1:]), "--threads=1", *flags], ranks, YIELDING)


def bytes_after(words: str, text: str) -> float:
    number, unit = re.findall(rf"{words} ([\d.]+) (\w+)", text)[0]
    return float(number) * UNITS[unit]


@dataclass
class Partition:
    """What `chordae partition` prints."""

    points: int
    layout: list[int]
    peak_bytes: float
    # By method: the imbalance and the copied points in per cent, the cubes sent, and the seconds.
    methods: dict[str, list[float]]
    # For METIS's parts, by the name of each count.
    mean: dict[str, float]
    most: dict[str, float]


@cache
def partition(case: Case, parts: int) -> Partition:
    with tempfile.TemporaryDirectory() as folder:
        text = chordae("partition", case, f"--parts={parts}", f"--out={folder}/parts.h5")
    compared, sizes, counts, _ = text.split("\n\n")

    def rows(block: str) -> dict[str, list[float]]:
        lines = block.replace("%", " ").splitlines()[1:]
        return {line[:16].strip(): [float(number) for number in line[16:].split()] for line in lines}

    return Partition(
        points=int(sizes.split()[0]),
        layout=json.loads(re.findall(r"\[.*\]", sizes)[0]),
        peak_bytes=bytes_after("peak memory", sizes),
        methods=rows(compared),
        mean={name: mean for name, (mean, _) in rows(counts).items()},
        most={name: most for name, (_, most) in rows(counts).items()},
    )


def mesh_case(folder: Path) -> Case:
    """A solid of a million tetrahedra."""
    (folder / "cube.msh").write_text(solid_meshes.box((28, 28, 28), (14, 14, 14)).text())
    shutil.copy(ROOT / "tools/scripts/solids/speed.toml", folder / "mesh.toml")
    return (str(folder / "mesh.toml"),)


def text_case(folder: Path) -> Case:
    """Straight fibers in IBAMR's files, which fill a cube with two million points."""
    side = 126
    index = np.arange(side**3).reshape(-1, side)
    points = 32 + 0.5 * np.stack(np.unravel_index(index.ravel(), (side,) * 3), axis=1)
    starts = index[:, :-1].ravel()
    np.savetxt(folder / "fibers.vertex", points, fmt="%g", header=str(len(points)), comments="")
    links = np.column_stack([starts, starts + 1])
    np.savetxt(folder / "fibers.spring", links, fmt="%d %d 1 0.5", header=str(len(links)), comments="")
    (folder / "text.toml").write_text(
        "domain = { cells = [128, 128, 128], size = [128, 128, 128] }\n"
        "fluid = { density = 1, viscosity = 1 }\n"
        "time = { dt = 0.01, steps = 1 }\n"
        "structure = [{ name = 'fibers', file = 'fibers', format = 'ibamr' }]\n"
    )
    return (str(folder / "text.toml"),)


def ranks_under(process: int) -> list[int]:
    """The processes of chordae that this one has started, at any depth."""
    found = []
    with suppress(OSError):
        for task in Path(f"/proc/{process}/task").iterdir():
            for child in map(int, (task / "children").read_text().split()):
                found += [child] if Path(f"/proc/{child}/exe").samefile(CHORDAE) else ranks_under(child)
    return found


def resident_bytes() -> int:
    """What the running ranks hold together. The files that they map are the same, so those count once."""
    own = 0
    of_files = 0
    for rank in ranks_under(os.getpid()):
        with suppress(OSError, KeyError):
            sizes = dict(re.findall(r"Rss(\w+):\s*(\d+)", Path(f"/proc/{rank}/status").read_text()))
            own += int(sizes["Anon"]) + int(sizes["Shmem"])
            of_files = max(of_files, int(sizes["File"]))
    return 1024 * (own + of_files)


@dataclass
class Footprint:
    points: int
    at_once: int
    peaks_summed: int


def footprint(case: Case, ranks: int, out: Path) -> Footprint:
    at_once = 0
    with ThreadPoolExecutor() as pool:
        flags = [f"--out={out}", "--overwrite", "--no-report"]
        running = pool.submit(chordae, "run", (*case, "time.steps=1"), *flags, ranks=ranks)
        while not running.done():
            at_once = max(at_once, resident_bytes())
            time.sleep(SAMPLE_SECONDS)
        running.result()
    summary = json.loads((out / "summary.json").read_text())
    return Footprint(summary["points"], at_once, summary["peak_memory_bytes"]["all_ranks"])


def memory() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cases = {"`heart`": LARGE_HEART, "A mesh": mesh_case(folder), "Text files": text_case(folder)}
        for label, case in cases.items():
            one, eight = (footprint(case, ranks, folder / "out") for ranks in (1, 8))
            sizes = (eight.at_once, eight.peaks_summed)
            cells = [f"{size / 1e6:,.0f} ({size / one.peaks_summed:.2f}×)" for size in sizes]
            rows.append([label, f"{one.points:,}", f"{one.peaks_summed / 1e6:,.0f}", *cells])
    return table(["Built from", "Points", "1 rank, MB", "8 ranks at once, MB", "Each one's peak, summed"], rows)


def methods() -> str:
    rows = []
    for label, case in {"`heart`": HEART, "`fiber-wall`": ("fiber-wall",)}.items():
        for method, (imbalance, copied, cubes, _) in partition(case, 32).methods.items():
            rows.append([label, method, f"{imbalance:.1f}%", f"{copied:.1f}%", f"{cubes:,.0f}"])
    return table(["On 32 parts", "Method", "Imbalance of work", "Copied points", "Cubes sent"], rows)


def busiest() -> str:
    rows = []
    small = [(HEART, parts) for parts in (4, 16, 32, 64, 256)]
    for case, parts in [*small, (LARGE_HEART, 32), (LARGE_HEART, 256)]:
        cut = partition(case, parts)
        counts = [f"{most:,.0f}" for most in cut.most.values()]
        rows.append([f"{cut.points:,}", parts, f"{cut.methods['METIS'][0]:.1f}%", *counts])
    return table(["The heart's points", "Parts", "Imbalance", *map(str.capitalize, cut.most)], rows)


def cutting() -> str:
    walls = [("fiber-wall", f"model.cells={cells}") for cells in (276, 512)]
    rows = []
    for case in (*walls, LARGE_HEART):
        cut = partition(case, 256)
        each = cut.peak_bytes / cut.points
        sizes = [f"{cut.peak_bytes / 1e6:,.0f}", f"{each:.0f}", f"{each * 1e8 / 1e9:.0f}"]
        rows.append([f"`{case[0]}`", f"{cut.points:,}", *sizes])
    return table(["In 256 parts", "Points", "Peak, MB", "Bytes a point", "So for 100 million, GB"], rows)


SECTIONS = {section.__name__: section for section in (memory, methods, busiest, cutting)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SECTIONS):
        sys.exit(f"{__doc__}\nThe tables are: {' '.join(SECTIONS)}")
    for name in sys.argv[1:] or SECTIONS:
        text = SECTIONS[name]()
        print(text, flush=True)
        replace(ROOT / "docs/scaling.md", name, text)
