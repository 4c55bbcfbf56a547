"""Flows whose answers are known: vortices, a channel, a cavity and a pipe."""

from itertools import pairwise
from math import log2, pi, tau

import numpy as np
import published
from pages import table
from plots import plot
from runs import Array, Run, run
from verdicts import Criterion, scientific


def centres(cells: int) -> Array:
    return (np.arange(cells, dtype=np.float64) + 0.5) / cells


def orders(name: str, errors: dict[str, list[float]], grids: list[int]) -> str:
    """A table of errors on grids that double, and the order of each doubling."""
    second, rows = Criterion("Each order within 0.1 of 2"), []
    for label, row in errors.items():
        found = [log2(coarse / fine) for coarse, fine in pairwise(row)]
        judged = [second.judge(f"{order:.2f}", abs(order - 2) <= 0.1) for order in found]
        rows.append([label, *map(scientific, row), ", ".join(judged)])
    return table([name, *(f"N = {cells}" for cells in grids), "Orders"], rows) + second.verdict()


def vortices() -> str:
    def error(solver: str, cells: int, drift: float) -> float:
        settings = f"model.cells={cells} fluid.solver={solver} fluid.initial_velocity=[{drift},{drift / 2}]"
        flow = run("taylor-green", settings)
        time, x = flow.last("time"), np.arange(cells) / cells
        y = x if solver == "midpoint" else centres(cells)
        swirl = np.outer(np.cos(tau * (y - drift / 2 * time)), np.sin(tau * (x - drift * time)))
        return float(np.sqrt(np.mean((flow.velocity("x") - drift - np.exp(-0.02 * tau**2 * time) * swirl) ** 2)))

    grids = [32, 64, 128, 256]
    solvers = {
        "`projection`": "projection",
        "`midpoint`": "midpoint",
        "`gm`, ℓ = 1/16": "gm fluid.gm_length=0.0625",
        "`gm`, default ℓ": "gm",
    }
    errors = {
        label + motion: [error(solver, cells, drift) for cells in grids]
        for label, solver in solvers.items()
        for motion, drift in [("", 0.0), (", drifting", 1.0)]
    }
    return orders("Solver", errors, grids)


def channel() -> str:
    force, viscosity, grids, ends = 0.8, 0.1, [32, 64, 128], [20.0, 20.25, 20.5, 20.75]

    def profile(cells: int, period: float, end: float) -> Array:
        settings = f"model.pressure_gradient={force} fluid.viscosity={viscosity} model.period={period} time.end={end}"
        return run("channel", f"model.cells={cells} {settings}").velocity("x")

    def poiseuille(y: Array) -> Array:
        return force * y * (1 - y) / (2 * viscosity)

    def womersley(y: Array, time: float) -> Array:
        kappa = np.sqrt(1j * tau / viscosity)
        shape = 1 - np.cosh(kappa * (y - 0.5)) / np.cosh(kappa / 2)
        return np.asarray(np.real(force / (1j * tau) * shape * np.exp(1j * tau * time)))

    with plot("womersley", "y", "u") as axes:
        y = np.linspace(0, 1, 65)
        for end in ends:
            axes.plot(y, womersley(y, end), "k", lw=0.7, label="exact" if end == ends[0] else None)
            axes.plot(centres(16), profile(16, 1.0, end)[:, 0], "o", ms=3, label=f"N = 16, t = {end:g}")
    errors = {
        "Poiseuille": [np.abs(profile(n, 0.0, ends[0]).T - poiseuille(centres(n))).max() for n in grids],
        "Womersley": [
            max(np.abs(profile(n, 1.0, end).T - womersley(centres(n), end)).max() for end in ends) for n in grids
        ],
    }
    return orders("Flow", errors, grids)


def cavity() -> str:
    close, ghia, rows = Criterion("Within 0.01"), {"u": published.GHIA_U, "v": published.GHIA_V}, []

    def midlines(cells: int) -> dict[str, Array]:
        flow = run("cavity", f"model.cells={cells} model.reynolds=100.0")
        return {"u": flow.velocity("x")[:, cells // 2], "v": flow.velocity("y")[cells // 2]}

    for cells in (32, 64, 128):
        gaps = [
            np.abs(np.interp(list(ghia[name]), centres(cells), line) - list(ghia[name].values())).max()
            for name, line in midlines(cells).items()
        ]
        rows.append([cells, *(close.judge(f"{gap:.4f}", gap <= 0.01) for gap in gaps)])
    with plot("cavity", "y for u(½, y); x for v(x, ½)", "velocity") as axes:
        for name, line in midlines(64).items():
            axes.plot(centres(64), line, label=f"{name}, N = 64")
            axes.plot(list(ghia[name]), list(ghia[name].values()), "ko", ms=3, label="Ghia" if name == "v" else None)
    return table(["N", "u(½, y)", "v(x, ½)"], rows) + close.verdict()


def share_of_poiseuille(flow: Run) -> float:
    """The flow through the middle of the pipe, over Poiseuille's for the pressure gradient there."""
    radius, viscosity, between_taps = 0.35, 0.5, 0.25
    gradient = (flow.last("upstream.pressure") - flow.last("downstream.pressure")) / between_taps
    return flow.last("middle.flow") / (pi * gradient * radius**4 / (8 * viscosity))


def pipe() -> str:
    first, rows = Criterion("The shortfall falls at first order, within 0.2"), []
    shares = {cells: share_of_poiseuille(run("pipe", f"model.cells={cells}")) for cells in (16, 32, 64)}
    for cells, share in shares.items():
        row = [cells, f"{share:.3f}", f"{0.35 * (1 - share**0.25) * cells:.2f}", ""]
        if cells // 2 in shares:
            order = log2((1 - shares[cells // 2]) / (1 - share))
            row[-1] = first.judge(f"{order:.2f}", abs(order - 1) <= 0.2)
        rows.append(row)
    return table(["N", "Flow, over Poiseuille's", "Radius lost, in cells", "Order"], rows) + first.verdict()


def endurance() -> str:
    steady = Criterion("Stable for 10,000 steps, with the flow steady to 1%")
    long = run("pipe", "fluid.solver=midpoint time.steps=10000", may_blow_up=True)
    flow = long.series("middle.flow")[long.series("step") >= 100]
    spread = np.ptp(flow) / flow.mean() if len(flow) else np.inf
    text = f"From step 100 to step {long.last('step'):,.0f}, at t = {long.last('time'):.0f}, the flow varies by "
    return f"{text}{steady.judge(f'{spread:.3%}', long.finished() and abs(spread) < 0.01)}.\n{steady.verdict()}"
