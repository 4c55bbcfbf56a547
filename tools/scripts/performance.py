#!/usr/bin/env python3
"""Regenerates the tables of docs/performance.md: all of them, or those named.

Needs a release build, Open MPI, FFTW-MPI, and numpy, h5py and finufft. Run nothing else meanwhile.
"""

import math
import os
import re
import sys
import tempfile
from itertools import product
from pathlib import Path
from statistics import median

from many_cores import layouts, projection, tasks
from pages import ROOT, execute, replace, spread, table
from timing import Case, Finufft, Timing, bench, fftw_mpi, fluid, memory_bandwidth, run

WALL = ["fiber-wall"]
COUPLING = [
    "bin_points",
    "spread_force",
    "update_force_slabs",
    "pack_velocity_cubes",
    "unpack_velocity_cubes",
    "interpolate_velocity",
]
SOLVE = ["fft", "solve", "inverse_fft", "transpose"]
QUIET = ["output.every=0", "checkpoint.at_end=false"]
TURNS = range(3)


def hardware() -> str:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    caches = re.findall(r"(L2|L3)[^:]*:\s*(\S+ \S+)", execute(["lscpu"]))
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    mpi = execute(["mpirun", "--version"]).splitlines()[0].removeprefix("mpirun ")
    return (
        f"{os.cpu_count()} cores of an {processor} ({', '.join(map(' '.join, caches))}), {memory:.0f} GiB; "
        f"{execute(['rustc', '--version']).split(' (')[0]}, {mpi}.\n"
    )


def steps() -> str:
    cases: dict[str, Case] = {
        "`upwind` fluid step": fluid("upwind"),
        "`upwind` fluid step at 256³": fluid("upwind", 256),
        "`upwind` fluid step at 96×96×160": [*fluid("upwind"), "domain.cells=[96,96,160]", "domain.size=[3,3,5]"],
        "`projection` fluid step": fluid("projection"),
        "`gm` fluid step": fluid("gm"),
        "`midpoint` fluid step (two solves)": fluid("midpoint"),
        "`stokes` fluid step": fluid("stokes"),
        "`upwind` step with 600,000 fiber points": WALL,
        "`cylinder` step, `projection`": ["cylinder", "fluid.solver=projection"],
    }
    # Going through the cases several times spreads each over the machine's slow and quick spells.
    timings: dict[tuple[str, int], list[Timing]] = {}
    for _, name, threads in product(TURNS, cases, (1, 2)):
        timings.setdefault((name, threads), []).append(bench(cases[name], threads, repeats=3, yardstick=True))
    rows = []
    for name in cases:
        both = [timings[name, threads] for threads in (1, 2)]
        yardsticks = [spread([ratio for timing in runs for ratio in timing.ratios()]) for runs in both]
        times = " / ".join(f"{1e3 * median(timing.seconds() for timing in runs):.0f}" for runs in both)
        rows.append([name, *yardsticks, times])
    return table(["At 128³, in yardsticks", "1 thread", "2 threads", "ms on 1 / 2"], rows)


def ratios() -> str:
    peer, staggered = Finufft(), [*WALL, "fluid.solver=projection"]
    found: dict[str, list[float]] = {}
    for _ in TURNS:
        two_threads, one, two_ranks = bench(WALL, 2), bench(WALL), bench(WALL, ranks=2)
        turn = {"threads": one.seconds() / two_threads.seconds(), "ranks": one.seconds() / two_ranks.seconds()}
        for threads, ours in ((1, one), (2, two_threads)):
            turn[f"finufft {threads}"] = peer.seconds(threads) / ours.seconds(COUPLING)
            kernels = [bench([*staggered, f"fluid.kernel={kernel}"], threads) for kernel in ("composite43", "peskin4")]
            turn[f"composite {threads}"] = kernels[0].seconds(COUPLING) / kernels[1].seconds(COUPLING)
        turn["small"] = bench(["ellipse"], 2).seconds() / bench(["ellipse"]).seconds()
        turn["fftw"] = bench(fluid("upwind"), ranks=2).seconds(SOLVE) / fftw_mpi(128)
        for name, value in turn.items():
            found.setdefault(name, []).append(value)
    rows = [
        ["Bin, spread and interpolate: times faster than FINUFFT, 1 thread", "finufft 1"],
        ["The same on 2 threads", "finufft 2"],
        ["The same with `composite43`, over our `peskin4`, 1 thread", "composite 1"],
        ["The same on 2 threads", "composite 2"],
        ["Speed-up of the fiber wall's step from 2 threads", "threads"],
        ["The same from 2 ranks", "ranks"],
        ["The whole solve on 2 ranks, over FFTW-MPI's six transforms", "fftw"],
        ["A step of the 64² `ellipse` on 2 threads, over 1", "small"],
    ]
    return table(["Ratio", "Measured"], ([name, spread(found[key])] for name, key in rows))


def extras() -> str:
    places = [[0.5, 0.5, 0.3], [0.5, 0.5, 0.7], [0.4, 0.5, 0.5], [0.6, 0.5, 0.5], [0.5, 0.6, 0.5]]
    reservoir = "reservoir={pressure=0.01,resistance=1}"
    sources = ",".join(f'{{name="s{i}",position={place},{reservoir}}}' for i, place in enumerate(places))
    taps = ",".join(f'{{name="t{i}",position={place},velocity=true}}' for i, place in enumerate(places))
    base, added = [*WALL, *QUIET, "time.steps=40"], []
    for _ in range(7):
        bare = run([*base, "output.series_every=1000"], 2)["seconds_per_step"]["total"]
        full = run([*base, f"source=[{sources}]", f"tap=[{taps}]"], 2)["seconds_per_step"]["total"]
        added.append(100 * (full / bare - 1))
    with tempfile.TemporaryDirectory() as cache:
        case = [*fluid("upwind", 160), *QUIET, "time.steps=0"]
        first, second = (run(case, env={"CHORDAE_CACHE": cache})["wall_seconds"] for _ in range(2))
    return (
        f"Five reservoirs, five taps and the default diagnostics add {spread(added, 0)}% to the fiber wall's step on 2 "
        f"threads. A 160³ run starts in {first:.2f} s, and in {second:.2f} s once its plans are cached.\n"
    )


def memory() -> str:
    def peak(case: Case) -> tuple[float, int]:
        summary = run([*case, "time.steps=2"], 2)
        return summary["peak_memory_bytes"]["all_ranks"], summary["points"]

    rows, program = [], peak(fluid("upwind", 8))[0]
    for cells in (128, 256):
        (bare, _), (full, points) = peak(fluid("upwind", cells)), peak([*WALL, f"model.cells={cells}"])
        each = [f"{(bare - program) / cells**3:.1f}", f"{(full - bare) / points:.0f}"]
        rows.append([f"{cells}³", f"{points:,}", *each, f"{full / 1e6:.0f}"])
    header = ["Grid", "Fiber points", "Bytes a cell", "Bytes a point", "Peak, MB"]
    return (
        table(header, rows) + f"\nThe program and its libraries take {program / 1e6:.0f} MB, which the peak includes.\n"
    )


def bandwidth() -> str:
    timing, limit, cells = bench(WALL, repeats=9), memory_bandwidth(), 128**3
    phases = [
        ("Compute force", ["compute_material_force"], 72 * timing.points),
        ("Bin", ["bin_points"], 28 * timing.points),
        ("Spread", ["spread_force"], 52 * timing.points),
        ("Advect, and transform along x and y", ["upwind", "fft"], 48 * cells),
        ("Solve along z", ["solve"], 48 * cells),
        ("Transform back", ["inverse_fft"], 48 * cells),
        ("Interpolate and move", ["pack_velocity_cubes", "interpolate_velocity"], 76 * timing.points),
    ]
    rows = []
    for name, parts, moved in phases:
        seconds = timing.seconds(parts)
        rows.append([name, f"{1e3 * seconds:.1f}", f"{moved / 1e6:.0f}", f"{moved / seconds / limit:.0%}"])
    return table(["Phase", "ms", "MB that it must move", f"Of one core's {limit / 1e9:.0f} GB/s"], rows)


def plates() -> str:
    published = {
        (256, 1): "1.7 on 64",
        (256, 16): "2.4 on 64",
        (256, 32): "3.1 on 64",
        (512, 1): "7.9 on 128",
        (512, 16): "9.6 on 128",
        (512, 64): "15.2 on 128",
    }
    rows = []
    for cells, count in [(64, 8), (128, 16), *published]:
        timing = bench(["plates", f"model.cells={cells}", f"model.plates={count}"], 2, repeats=3)
        seconds, size = timing.seconds(), cells**3
        growth = [f"{1e9 * seconds / (size * math.log2(size)):.2f}", f"{timing.memory / size:.0f}"]
        sizes = [f"({cells}, {count})", f"{timing.points:,}", f"{seconds:.3g}", published.get((cells, count), "")]
        rows.append([*sizes, f"{timing.memory / 2**30:.2f}", *(growth if 8 * count == cells else ["", ""])])
    header = ["Model", "Points", "s a step", "Theirs, and processors", "Peak, GiB", "ns / (M log₂ M)", "Bytes / M"]
    return table(header, rows)


def wiens() -> str:
    rows = []
    for cells, fft, split, walls in ((128, 0.160, 0.205, (401, 211)), (256, 1.43, 1.71, (2600, 1430))):
        for ranks in (1, 2):
            by_fft = bench(fluid("projection", cells), ranks=ranks, repeats=3).seconds(SOLVE) / 3
            by_splitting = bench(fluid("gm", cells), ranks=ranks, repeats=3).seconds(SOLVE) / 4
            case = ["cylinder", f"model.cells={cells}", f"parallel.ranks=[{ranks},1,1]", *QUIET]
            wall = 100 * run(case, ranks=ranks)["seconds_per_step"]["total"]
            theirs = [f" ({fft})", f" ({split})"] if ranks == 1 else ["", ""]
            solves = [f"{by_fft:.4f}{theirs[0]}", f"{by_splitting:.4f}{theirs[1]}"]
            rows.append([cells, ranks, *solves, f"{wall:.1f} ({walls[ranks - 1]})"])
    return table(["N", "Ranks", "Table 8: FFT, s", "Table 8: split, s", "Table 9: 100 steps, s"], rows)


def messages() -> str:
    shapes = {
        "upwind": [[1, 1, 4], [1, 1, 16], [1, 1, 64], [1, 2, 2], [1, 4, 4], [1, 8, 8]],
        "gm": [[1, 1, 4], [2, 2, 2], [4, 4, 4]],
    }
    rows = []
    for solver, shape in ((solver, shape) for solver, all_shapes in shapes.items() for shape in all_shapes):
        case, ranks = [*fluid(solver, 64), f"parallel.ranks={shape}"], math.prod(shape)
        counted = run([*case, *QUIET, "time.steps=2"], ranks=ranks)["busiest_rank_per_step"]
        model = next(layout for layout in layouts(case, ranks) if layout.ranks == shape)
        pairs = [f"{counted[kind]:,.0f} / {getattr(model, kind):,}" for kind in ("messages", "bytes")]
        rows.append([f"`{solver}`", "×".join(map(str, shape)), *pairs, f"{counted['collectives']:.0f}"])
    return table(["Solver", "Ranks", "Messages, counted / model", "Bytes, counted / model", "Collectives"], rows)


SECTIONS = [hardware, steps, ratios, extras, memory, bandwidth, plates, wiens, messages, tasks, projection]

if __name__ == "__main__":
    names = [section.__name__ for section in SECTIONS]
    if not set(sys.argv[1:]) <= set(names):
        sys.exit(f"{__doc__}\nThe tables are: {' '.join(names)}")
    for section in SECTIONS:
        if section.__name__ in (sys.argv[1:] or names):
            text = section()
            print(text, flush=True)
            replace(ROOT / "docs/performance.md", section.__name__, text)
