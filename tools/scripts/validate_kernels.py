"""What a kernel does to a closed curve's area, and to a particle's size."""

from itertools import product
from math import pi

import numpy as np
import published
from pages import table
from plots import plot
from runs import run
from validate_ellipses import area_lost
from verdicts import Criterion, scientific

# A tether whose target is 1 away pulls with a force of 1.
PARTICLE = """
domain = { cells = [32, 32, 32], size = [32, 32, 32] }
fluid = { solver = "stokes", density = 1, viscosity = 1 }
time = { dt = 1e-6, steps = 1 }
checkpoint.at_end = false
output.fields = ["structures"]

[[structure]]
name = "particle"
positions = [[0, 0, 0]]

[[structure.material]]
type = "tether"
on = "points"
stiffness = 1
route.table = { times = [0, 1], displacements = [[1, 0, 0], [1, 0, 0]] }
"""


def area() -> str:
    kernels = ["peskin4", "bspline4", "bspline6", "composite32", "composite43", "composite54", "composite65"]
    pairs = [("upwind", "peskin4"), ("midpoint", "peskin4"), *product(["projection"], kernels)]
    pairs += [("gm", "peskin4"), ("gm", "composite43")]
    common = f"model.cells=64 time.dt={0.04 / 128} time.end=1 output.series_every=8"
    rings = {pair: run("ellipse", f"{common} fluid.solver={pair[0]} fluid.kernel={pair[1]}") for pair in pairs}
    errors = {pair: np.abs(area_lost(ring)) for pair, ring in rings.items()}
    with plot("area", "t", "worst area error so far") as axes:
        for pair in (pair for pair in pairs if pair[1] in ("peskin4", "composite43") and pair[0] != "upwind"):
            worst = np.maximum.accumulate(errors[pair])
            axes.semilogy(rings[pair].series("time")[4::4], worst[4::4], label=", ".join(pair))
    tighter, rows = Criterion("Under `projection`, `composite43` at least 100 times better than `peskin4`"), []
    for (solver, kernel), error in errors.items():
        gain = errors[solver, "peskin4"].max() / error.max()
        text = "" if kernel == "peskin4" else f"{gain:.1f}"
        if (solver, kernel) == ("projection", "composite43"):
            text = tighter.judge(text, gain >= 100)
        rows.append([f"`{solver}`", f"`{kernel}`", scientific(error[-1], 1), scientific(error.max(), 1), text])
    return table(["Solver", "Kernel", "At t = 1", "Worst", "Times better than `peskin4`'s"], rows) + tighter.verdict()


def radius_at(kernel: str, x: float, y: float, z: float) -> float:
    # A pull along x cannot tell y from z, so two places share one run.
    settings = f"fluid.kernel={kernel} structure.particle.positions=[[{x},{min(y, z)},{max(y, z)}]]"
    speed = float(run(PARTICLE, settings).read("snapshot", "structures/particle/velocity")[0])
    found = 1.0
    for _ in range(20):
        found = 1 / (6 * pi * speed + 2.8373 / 32 - 4.19 * found**2 / 32**3)
    return found


def radius() -> str:
    close, rows = Criterion(f"`peskin4` within 0.005 of {published.PESKIN_RADIUS}"), []
    # By symmetry, these stand for four even places along each side of a cell.
    places = [0.0, 0.25, 0.5, 0.25]
    for kernel in ("peskin4", "bspline3", "bspline4", "bspline5", "bspline6"):
        radii = np.array([radius_at(kernel, *place) for place in product(places, repeat=3)])
        mean = f"{radii.mean():.4f}"
        if kernel == "peskin4":
            mean = close.judge(mean, abs(radii.mean() - published.PESKIN_RADIUS) <= 0.005)
        rows.append([f"`{kernel}`", mean, f"{radii.min():.3f}", f"{radii.max():.3f}"])
    return table(["Kernel", "Mean radius, in cells", "Least", "Greatest"], rows) + close.verdict()
