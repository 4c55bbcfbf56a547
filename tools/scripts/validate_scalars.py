#!/usr/bin/env python3
"""Regenerates the tables of docs/scalars.md: all of them, or those named (blob, age, cost).

Needs a release build, numpy and h5py. `cost` needs a quiet machine.
"""

import json
import sys
import tempfile
from itertools import pairwise
from math import log2
from pathlib import Path

import numpy as np
from pages import CHORDAE, ROOT, execute, replace, spread, table
from runs import Array, run
from verdicts import scientific

# The fluid turns once in a unit of time, as a solid out to r = 0.75, and is at rest beyond r = 1.
SPIN = "2*pi * cos(pi/2 * min(max((hypot(x, y) - 0.75) / 0.25, 0), 1))^2"
BLOB = f"""
domain = {{ cells = [8, 8], size = [2, 2], origin = [-1, -1] }}
fluid = {{ density = 1, viscosity = 0, solver = "projection" }}
time = {{ dt = 1, end = 1 }}
zone = [{{ low = [-1, -1], high = [1, 1], stiffness = 1e9, velocity = ["-y * {SPIN}", "x * {SPIN}"] }}]
scalar = [{{ name = "blob", initial = "exp(-((x - 0.3)^2 + y^2) / 0.025)" }}]
"""
# Poiseuille's flow, of mean speed 1. Fluid at height y has the age x/u(y).
CHANNEL = """
domain = { cells = [8, 8], size = [2, 1] }
fluid = { density = 1, viscosity = 0.1, solver = "projection", initial_velocity = ["6 * y * (1 - y)", 0] }
time = { dt = 1, end = 6 }
faces = { x_low.velocity = ["6 * y * (1 - y)", 0], x_high.pressure = 0, y_low = {}, y_high = {} }
scalar = [{ name = "age", source = 1, values.x_low = 0 }]
"""
COSTS = {
    "A dye that diffuses": "diffusivity=1e-4",
    "An age": "source=1",
}


def centres(count: int, length: float, origin: float = 0) -> Array:
    return origin + (np.arange(count, dtype=np.float64) + 0.5) * length / count


def with_orders(errors: list[float]) -> list[str]:
    """Errors on grids that double, each with the order since the one before."""
    orders = ["", *(f" ({log2(coarse / fine):.2f})" for coarse, fine in pairwise(errors))]
    return [scientific(error) + order for error, order in zip(errors, orders, strict=True)]


def blob() -> str:
    grids, errors, rest = [64, 128, 256], [], []
    for cells in grids:
        flow = run(BLOB, f"domain.cells=[{cells},{cells}] time.dt={0.08 / cells}")
        x, y = np.meshgrid(*[centres(cells, 2, -1)] * 2)
        start = np.exp(-((x - 0.3) ** 2 + y**2) / 0.025)
        end = flow.read("snapshot", "fluid/blob")
        errors.append([np.linalg.norm((end - start).flat, p) / np.linalg.norm(start.flat, p) for p in (1, 2, np.inf)])
        totals = flow.series("blob.total")
        drift = np.abs(totals / totals[0] - 1).max()
        rest.append([scientific(drift, 0), scientific(end.min(), 0), f"{end.max():.3f}"])
    columns = [with_orders(list(norm)) for norm in zip(*errors, strict=True)]
    rows = ([f"{cells}²", *norms, *more] for cells, *norms, more in zip(grids, *columns, rest, strict=True))
    return table(["Cells", "L¹ error", "L² error", "L∞ error", "Drift of the total", "Least", "Greatest"], rows)


def age() -> str:
    grids, errors = [16, 32, 64], []
    for cells in grids:
        flow = run(CHANNEL, f"domain.cells=[{2 * cells},{cells}] time.dt={0.125 / cells}")
        x, y = np.meshgrid(centres(2 * cells, 2), centres(cells, 1))
        inside = (np.abs(x - 1) < 0.5) & (np.abs(y - 0.5) < 0.375)
        error = flow.read("snapshot", "fluid/age") * 6 * y * (1 - y) / x - 1
        errors.append(float(np.abs(error[inside]).mean()))
    return table(["Cells across", "Mean relative error of the age"], zip(grids, with_orders(errors), strict=True))


def cost() -> str:
    def yardsticks(keys: str, threads: int) -> str:
        with tempfile.TemporaryDirectory() as scratch:
            case = Path(scratch, "case.toml")
            case.write_text(
                'model = { name = "taylor-green", dimension = 3, cells = 128 }\n'
                'fluid.solver = "projection"\ntime.dt = "auto"\n'
                f'scalar = [{{ name = "c", initial = "sin(7 * x) * cos(5 * y + z)", {keys} }}]\n'
            )
            timing = json.loads(execute([CHORDAE, "bench", str(case), f"--threads={threads}", "--json"]))
        turns = zip(timing["phases"], timing["yardsticks"], strict=True)
        return spread([phases["carry_scalars"] / yardstick for phases, yardstick in turns])

    rows = ([label, yardsticks(keys, 1), yardsticks(keys, 2)] for label, keys in COSTS.items())
    return table(["At 128³, in yardsticks", "1 thread", "2 threads"], rows)


if __name__ == "__main__":
    sections = {section.__name__: section for section in [blob, age, cost]}
    if not set(sys.argv[1:]) <= set(sections):
        sys.exit(__doc__)
    for name in sys.argv[1:] or sections:
        text = sections[name]()
        print(f"{name}\n{text}", flush=True)
        replace(ROOT / "docs/scalars.md", name, text)
