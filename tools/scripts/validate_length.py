"""The length ℓ in gm's pressure operator: which is best, and what it does for a stiff ellipse."""

from math import sqrt

import numpy as np
from pages import table
from runs import Run, run
from verdicts import Criterion, scientific

FACTORS = [2, 1, 0.7, 0.5, 0.35, 0.25, 0.125]
STIFF = "model.radii=[0.2,0.4] model.stiffness=1e4 model.points_per_cell=3 fluid.viscosity=1 time.dt=1e-5"
# A label, the model, its cells along the shortest side, which is 1 long, and the other settings.
CASES = [
    ("`ellipse`", "ellipse", 32, "time.end=0.31"),
    ("`ellipse`", "ellipse", 64, "time.end=0.31"),
    ("`ellipse`", "ellipse", 128, "time.end=0.31"),
    ("The stiff ellipse", "ellipse", 63, f"{STIFF} time.end=0.004"),
    ("`thick-ellipse`", "thick-ellipse", 64, ""),
    ("`taylor-green`, 3D", "taylor-green", 32, "model.dimension=3"),
    ("`fiber-wall`", "fiber-wall", 32, "time.steps=100"),
    ("`pipe`", "pipe", 24, "time.dt=0.002 time.end=0.1"),
]


def distance(flow: Run, exact: Run) -> float:
    axes = "xyz"[: exact.velocity("x").ndim]
    found, wanted = (np.array([each.velocity(axis) for axis in axes]) for each in (flow, exact))
    return float(np.linalg.norm(found - wanted) / np.linalg.norm(wanted))


def length() -> str:
    def row(model: str, cells: int, more: str) -> list[float]:
        common = f"model.cells={cells} {more}"
        exact = run(model, f"{common} fluid.solver=projection")
        lengths = ["fluid.gm_length=1", *(f"fluid.gm_length={factor / sqrt(cells)}" for factor in FACTORS), ""]
        return [distance(run(model, f"{common} fluid.solver=gm {each}"), exact) for each in lengths]

    errors = np.array([row(*case[1:]) for case in CASES])
    rows = [
        [label, cells, *(scientific(error, 1) for error in found)]
        for (label, _, cells, _), found in zip(CASES, errors, strict=True)
    ]
    ratios = errors / errors.min(axis=1, keepdims=True)
    for label, scores in [("geometric mean", np.exp(np.log(ratios).mean(axis=0))), ("worst", ratios.max(axis=0))]:
        rows.append([f"Over the row's best: {label}", "", *(f"{score:.2f}" for score in scores)])
    return table(["Case", "N", "ℓ = 1", *(f"c = {factor}" for factor in FACTORS), "Default"], rows)


def stiff() -> str:
    close, rows = Criterion("With the default ℓ, every point within 0.5%"), []
    for label, more in [
        ("`gm`", ""),
        ("`gm`, ℓ = 1", "fluid.gm_length=1"),
        ("`projection`", "fluid.solver=projection"),
    ]:
        points = run("ellipse", f"model.cells=63 {STIFF} time.end=0.04 {more}").positions("ellipse")
        errors = np.linalg.norm(points - points.mean(axis=0), axis=1) / sqrt(0.08) - 1
        worst = max(errors, key=abs)
        text = f"{worst:+.2%}"
        rows.append([label, f"{errors.mean():+.2%}", text if more else close.judge(text, abs(worst) <= 0.005)])
    return table(["Solver", "Mean radius", "The worst point's"], rows) + close.verdict()
