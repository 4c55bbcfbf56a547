"""Wiens and Stockie's Tables 1 to 6, for a thin ellipse and a thick one."""

from collections.abc import Callable
from functools import partial

import numpy as np
import published
from pages import table
from runs import Array, Run, TooLarge, run
from verdicts import Criterion, scientific

SOLVERS = ["gm", "projection"]
RATES_HEADER = [f"{field}, `{solver}`" for field in "upX" for solver in SOLVERS]


def ellipse(model: str, solver: str, cells: int, step: float, end: float, more: str) -> Run:
    """One of the paper's runs, whose dt is `step` / 512 and whose ℓ is 1."""
    steps, length = round(end * 512 / step), "fluid.gm_length=1" if solver == "gm" else ""
    settings = f"model.cells={cells} fluid.solver={solver} {length} time.dt={step / 512!r} time.steps={steps} {more}"
    work = steps * cells**2 * (2.75 if model == "thick-ellipse" else 1)
    return run(model, f"{settings} output.series_every={round(5.12 / step)}", work)


def thin(solver: str, cells: int, step: float, end: float, stiffness: float = 1) -> Run:
    return ellipse("ellipse", solver, cells, step, end, f"model.stiffness={stiffness:.1f}")


def thick(solver: str, cells: int, step: float, viscosity: float = 0.01) -> Run:
    return ellipse("thick-ellipse", solver, cells, step, 0.4, f"fluid.viscosity={viscosity}")


def between(values: Array) -> Array:
    """Periodic values halfway between rows 0 and 1, 2 and 3, and so on. Cubics, as a mean would smear a jump."""
    before, after, beyond = (np.roll(values, shift, axis=0) for shift in (1, -1, -2))
    return np.asarray((9 * (values + after) - before - beyond)[::2] / 16, dtype=np.float64)


def velocity_change(coarse: Run, fine: Run) -> float:
    u = coarse.velocity("x") - between(fine.velocity("x")[:, ::2])
    v = coarse.velocity("y").T - between(fine.velocity("y").T[:, ::2])
    return float(np.sqrt(np.mean(u**2 + v**2)))


def pressure_change(coarse: Run, fine: Run) -> float:
    return float(np.sqrt(np.mean((coarse.pressure() - between(between(fine.pressure()).T).T) ** 2)))


def ring_change(coarse: Run, fine: Run) -> float:
    return float(np.sqrt(2 * np.mean((coarse.positions("ellipse") - fine.positions("ellipse")[::2]) ** 2)))


def shell_change(coarse: Run, fine: Run) -> float:
    def fibers(shell: Run) -> Array:
        return shell.positions("shell").reshape(len(shell.pressure()) * 3 // 8, -1, 2)

    halfway = (fibers(fine)[::2, ::2] + fibers(fine)[1::2, ::2]) / 2
    return float(np.sqrt(2 * np.mean((fibers(coarse) - halfway) ** 2)))


def rates(
    criterion: Criterion,
    solve: Callable[[str, int], Run],
    cells: int,
    position_change: Callable[[Run, Run], float],
    theirs: dict[str, tuple[float, float, float]],
) -> list[str]:
    def rate(solver: str, change: Callable[[Run, Run], float]) -> float:
        fine, middle, coarse = (solve(solver, times * cells) for times in (4, 2, 1))
        return float(np.log2(change(coarse, middle) / change(middle, fine)))

    return [
        criterion.beside(partial(rate, solver, change), theirs[solver][field], 0.15, "{:.2f}".format)
        for field, change in enumerate([velocity_change, pressure_change, position_change])
        for solver in SOLVERS
    ]


def first_swing(stiffness: float, solver: str, cells: int) -> Run:
    return thin(solver, cells, *published.THIN_RUNS[stiffness], stiffness)


def table1() -> str:
    close = Criterion("Within 0.15")
    rows = [
        [f"{stiffness:g}", cells, *rates(close, partial(first_swing, stiffness), cells, ring_change, theirs)]
        for (stiffness, cells), theirs in published.TABLE_1.items()
    ]
    return table(["σ", "N", *RATES_HEADER], rows) + close.verdict()


def table2() -> str:
    close, exact = Criterion("`gm` within 10%"), Criterion("`projection` below 1e-12")

    def divergence(stiffness: float, solver: str, cells: int) -> float:
        return first_swing(stiffness, solver, cells).last("divergence")

    rows = []
    for stiffness, theirs in published.TABLE_2.items():
        row = [close.beside(partial(divergence, stiffness, "gm", n), each, each / 10) for n, each in theirs.items()]
        try:
            worst = max(divergence(stiffness, "projection", cells) for cells in theirs)
            row.append(exact.judge(scientific(worst, 0), worst < 1e-12))
        except TooLarge:
            exact.not_run += 1
            row.append("not run")
        rows.append([f"{stiffness:g}", *row])
    header = ["σ", *(f"`gm`, N = {cells}" for cells in published.TABLE_2[1.0]), "`projection`, the worst"]
    return table(header, rows) + close.verdict() + exact.verdict()


def area_lost(ring: Run) -> Array:
    area = ring.series("ellipse.volume")
    return np.asarray(1 - area / area[0])


def leaks(figures: dict[int, tuple[float, float, float, float, float]], measure: Callable[[Run], float]) -> str:
    close = Criterion("Within 10%")

    def cell(cells: int, solver: str, step: float, theirs: float) -> str:
        return close.beside(lambda: measure(thin(solver, cells, step, 4)), theirs, theirs / 10)

    rows = [
        [cells, *(cell(cells, *column, theirs) for column, theirs in zip(published.LEAK_COLUMNS, row, strict=True))]
        for cells, row in figures.items()
    ]
    return table(["N", *(f"`{solver}`, {step}" for solver, step in published.LEAK_COLUMNS)], rows) + close.verdict()


def table3() -> str:
    return leaks(published.TABLE_3, lambda ring: area_lost(ring)[-1])


def table4() -> str:
    def slope(ring: Run) -> float:
        time = ring.series("time")
        return float(np.polyfit(time[time >= 2], area_lost(ring)[time >= 2], 1)[0])

    return leaks(published.TABLE_4, slope)


def table5() -> str:
    close = Criterion("Within 0.15")
    rows = [
        [viscosity, *rates(close, partial(thick, step=0.08, viscosity=viscosity), 128, shell_change, theirs)]
        for viscosity, theirs in published.TABLE_5.items()
    ]
    return table(["μ", *RATES_HEADER], rows) + close.verdict()


def table6() -> str:
    close = Criterion("Within 10%")

    def cell(cells: int, step: float, theirs: float) -> str:
        return close.beside(lambda: thick("gm", cells, step).last("divergence"), theirs, theirs / 10)

    rows = [
        [cells, *(cell(cells, step, theirs) for step, theirs in zip(published.THICK_STEPS, row, strict=True))]
        for cells, row in published.TABLE_6.items()
    ]
    return table(["N", *map(str, published.THICK_STEPS)], rows) + close.verdict()
