#!/usr/bin/env python3
"""Regenerates the tables on inflow and outflow in docs/validation.md: all of them, or those named."""

import sys
from math import pi, prod, sqrt, tau
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pages import CHORDAE, ROOT, execute, replace, table
from runs import Array, Run, run
from validate_flows import centres, orders
from verdicts import Criterion, scientific

FACES = ["x_low", "x_high", "y_low", "y_high"]
GRIDS = [16, 32, 64]


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def kovasznay(cells: int) -> float:
    decay = 20 - sqrt(400 + tau**2)
    flow = '["1 - exp(l * x) * cos(2 * pi * y)", "l / (2 * pi) * exp(l * x) * sin(2 * pi * y)"]'
    case = f"""constants.l = {decay}
        domain = {{ cells = [{3 * cells // 2}, {2 * cells}], size = [1.5, 2], origin = [-0.5, -0.5] }}
        fluid = {{ solver = "projection", density = 1, viscosity = 0.025 }}
        time = {{ dt = {0.15 / cells}, end = 8 }}
        """ + "".join(f"faces.{face}.velocity = {flow}\n" for face in FACES)
    x = np.arange(3 * cells // 2) / cells - 0.5
    y = 2 * centres(2 * cells) - 0.5
    return root_mean_square(run(case).velocity("x") - 1 + np.outer(np.cos(tau * y), np.exp(decay * x)))


def pressure_driven(cells: int, pressure: str, viscosity: float, end: float) -> Array:
    """The velocity in a channel of unit length and width, with a row for each place along it."""
    case = f"""domain = {{ cells = [{cells}, {cells}], size = [1, 1] }}
        fluid = {{ solver = "projection", density = 1, viscosity = {viscosity} }}
        time = {{ dt = {0.25 / cells}, end = {end} }}
        faces = {{ x_low.pressure = "{pressure}", x_high.pressure = 0, y_low = {{}}, y_high = {{}} }}"""
    return run(case).velocity("x").T


def poiseuille(cells: int) -> float:
    y = centres(cells)
    return root_mean_square(pressure_driven(cells, "0.08", 0.01, 160) - 4 * y * (1 - y))


def womersley(cells: int) -> float:
    viscosity, end = 0.1, 16.25
    k = np.sqrt(1j * tau / viscosity)
    exact = (1 - np.cosh(k * (centres(cells) - 0.5)) / np.cosh(k / 2)) / (1j * tau) * np.exp(1j * tau * end)
    return root_mean_square(pressure_driven(cells, "cos(2 * pi * t)", viscosity, end) - exact.real)


def exact_flows() -> str:
    flows = {"Kovasznay": kovasznay, "Poiseuille": poiseuille, "Womersley": womersley}
    return orders("Flow", {name: [error(cells) for cells in GRIDS] for name, error in flows.items()}, GRIDS)


def long_channel() -> str:
    channel = """domain = { cells = [256, 16], size = [16, 1] }
        fluid = { solver = "projection", density = 1, viscosity = 1 }
        time = { dt = "auto", end = 3 }
        output.series_every = 1
        walls.y = {}
        tap = [{ name = "mid", position = [8, 0.5], size = [0.0625, 1], velocity = true }]
        """
    faces = 'faces = { x_low.velocity = ["6 * y * (1 - y)", 0], x_high.pressure = 0 }'
    sources = """walls.x = {}
        source = [{ name = "in", position = [0.5, 0.5], radius = 0.4, rate = 1, ramp = 0.2 }]
        drain = { position = [15.5, 0.5], radius = 0.4 }"""
    rows = []
    for label, drive, settings in [
        ("`projection`, from an inflow to an open face", faces, ""),
        ("`projection`, from a source to a drain", sources, ""),
        ("`gm`, from a source to a drain", sources, "fluid.solver=gm"),
    ]:
        flow = run(channel + drive, settings)
        errors = abs(flow.series("mid.velocity_x") - 1)[flow.series("time") > 0.2]
        rows.append([label, *(scientific(value, 0) for value in (errors.max(), errors[-1], flow.last("divergence")))])
    return table(["", "Greatest error in the flow", "At the end", "‖Du − q‖₂ at the end"], rows)


def ring(name: str, radius: float, count: int, tether: str) -> str:
    angles = tau * np.arange(count) / count
    points = np.column_stack([radius * np.cos(angles), radius * np.sin(angles)]).tolist()
    return f"""[[structure]]
        name = "{name}"
        positions = {points}
        material = [{{ type = "tether", on = "points", {tether} }}]
        """


def measured_inset(kernel: str, spacing: float) -> float:
    """In cells, from the torque on a turning circle within a still one."""
    cells, inner, outer, rate = 64, 0.25, 0.42, 0.01
    case = f"""domain = {{ cells = [{cells}, {cells}], size = [1, 1], origin = [-0.5, -0.5] }}
        fluid = {{ solver = "projection", kernel = "{kernel}", density = 1, viscosity = 1 }}
        time = {{ dt = 5e-5, end = 0.25 }}
        load = [{{ name = "load", structure = "inner" }}]
        """
    stiffness = f"stiffness = {2e4 * spacing}"
    turning = f"{stiffness}, route.rotation = {{ center = [0, 0], rate = {rate} }}"
    for name, radius, tether in [("inner", inner, turning), ("outer", outer, stiffness)]:
        case += ring(name, radius, round(tau * radius * cells / spacing), tether)
    torque = -run(case).last("load.torque_z")
    insets = np.linspace(-0.5, 1.5, 2001)
    exact = 4 * pi * rate / ((inner + insets / cells) ** -2 - (outer - insets / cells) ** -2)
    return float(np.interp(torque, exact, insets))


def inset() -> str:
    kernels = [
        "peskin4",
        "bspline3",
        "bspline4",
        "bspline6",
        "composite32",
        "composite43",
        "composite54",
        "composite65",
    ]

    def given(kernel: str) -> float:
        points = run("cylinder-flow", f"model.cells=10 fluid.kernel={kernel} time.end=1e-9").positions("cylinder")
        return float(0.05 - np.linalg.norm(points - 0.2, axis=1).mean()) / 0.01

    rows = [
        [f"`{kernel}`", f"{given(kernel):.2f}", *(f"{measured_inset(kernel, gap):.2f}" for gap in (0.5, 1, 1.5))]
        for kernel in kernels
    ]
    return table(["Kernel", "`wall_inset`", "Measured, with points 0.5 cells apart", "1 cell", "1.5 cells"], rows)


def beside(found: float, published: float, digits: int) -> str:
    return f"{found:.{digits}f} ({found / published - 1:+.1%})"


def coefficients(flow: Run, speed: float) -> tuple[Array, Array]:
    drag, lift = (2 * flow.series(f"cylinder.force_{axis}") / (0.1 * speed**2) for axis in "xy")
    return drag, lift


def steady_cylinder() -> str:
    close = Criterion("The drag within 2% at 40 cells")
    rows = [["Published", "5.5795", "0.0106", ""]]
    for cells in [10, 20, 40]:
        settings = f"model.cells={cells} model.reynolds=20 time.end=12"
        drag, lift = (series[-1] for series in coefficients(run("cylinder-flow", settings), 0.2))
        plain = coefficients(run("cylinder-flow", f"{settings} model.inset=0"), 0.2)[0][-1]
        text = beside(drag, 5.5795, 3)
        judged = close.judge(text, abs(drag / 5.5795 - 1) <= 0.02) if cells == 40 else text
        rows.append([str(cells), judged, f"{lift:.4f}", beside(plain, 5.5795, 3)])
    return table(["Cells across the cylinder", "Drag", "Lift", "Drag with no inset"], rows) + close.verdict()


def shedding_cylinder() -> str:
    close = Criterion("At 40 cells, the Strouhal number within 2% and the greatest drag within 4%")
    rows = [["Published", "0.3018", "3.227", "0.987"]]
    for cells in [20, 40]:
        flow = run("cylinder-flow", f"model.cells={cells} time.end=8 output.series_every=2")
        late = flow.series("time") > 6.5
        time = flow.series("time")[late]
        drag, lift = (series[late] for series in coefficients(flow, 1))
        rising = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
        crossings = [np.interp(0, lift[at : at + 2], time[at : at + 2]) for at in rising]
        strouhal = 0.1 / float(np.diff(crossings).mean())
        texts = [beside(strouhal, 0.3018, 4), beside(drag.max(), 3.227, 3)]
        if cells == 40:
            met = [abs(strouhal / 0.3018 - 1) <= 0.02, abs(drag.max() / 3.227 - 1) <= 0.04]
            texts = [close.judge(*each) for each in zip(texts, met, strict=True)]
        rows.append([str(cells), *texts, beside(lift.max(), 0.9866, 3)])
    header = ["Cells across the cylinder", "Strouhal number", "Greatest drag", "Greatest lift"]
    return table(header, rows) + close.verdict()


def backward_step() -> str:
    close = Criterion("Each within 4% of 6.10")
    rows = []
    for cells, channel in [(40, 30), (60, 15)]:
        u = run("backward-step", f"model.cells={cells} model.length={channel}").velocity("x")
        # The slope at the lower wall, from the parabola through the wall and the two rows above it.
        shear = 9 * u[0] - u[1]
        at = np.flatnonzero((shear[:-1] < 0) & (shear[1:] >= 0))[-1]
        length = float(np.interp(0, shear[at : at + 2], [at, at + 1])) / cells
        rows.append([cells, channel, close.judge(beside(length, 6.10, 2), abs(length / 6.10 - 1) <= 0.04)])
    return table(["Cells across", "The channel's length", "Reattaches at"], rows) + close.verdict()


def leaving_vortex() -> str:
    swirl = "30 * exp(0.5 - ((x - 1.2)^2 + (y - 0.5)^2) / 0.02)"
    case = f"""domain = {{ cells = [128, 64], size = [2, 1] }}
        time = {{ dt = 0.001, end = 4 }}
        faces = {{ x_low.velocity = [1, 0], x_high.pressure = 0, y_low.slip = true, y_high.slip = true }}
        [fluid]
        solver = "projection"
        density = 1
        viscosity = 2e-4
        initial_velocity = ["1 - (y - 0.5) * {swirl}", "(x - 1.2) * {swirl}"]"""
    rows = []
    for label, settings in [("0.5, the default", ""), *((beta, f"faces.x_high.backflow={beta}") for beta in (0.2, 0))]:
        flow = run(case, settings, may_blow_up=True)
        if not flow.finished():
            rows.append([label, f"unstable after t = {flow.last('time'):.2f}", ""])
            continue
        # The stream's own energy is 1.
        energy = flow.series("kinetic_energy") - 1
        rows.append([label, f"{energy.max() / energy[0]:.3f}", scientific(energy[-1] / energy[0], 0)])
    return table(["`backflow`", "The vortex's greatest energy, over its first", "At t = 4"], rows)


def ported_valve() -> str:
    rows = []
    for kind, drive in [(kind, drive) for kind in ("aortic", "mitral") for drive in ("ports", "sources")]:
        flow = run("valve", f"model.kind={kind} model.drive={drive}")
        time, through = flow.series("time"), flow.series("valve.flow")
        shut = time > 0.3
        drop = (flow.series("downstream.pressure") - flow.series("upstream.pressure"))[shut].mean() / 1333.22
        back = -np.minimum(through, 0)[:-1] @ np.diff(time)
        leaks = [-through[shut].mean(), flow.series("downstream.flow")[shut].mean()]
        rows.append(
            [f"{kind}, {drive}", f"{through.max():.0f}", f"{back:.1f}", f"{drop:.1f}", *(f"{q:.2f}" for q in leaks)]
        )
    header = ["Valve, drive", "Peak flow, mL/s", "Back, mL", "Holds, mmHg", "Leak, mL/s", "Drawn from downstream, mL/s"]
    return table(header, rows)


def ranks_agree() -> str:
    kinds = [
        "{}",
        "{ slip = true }",
        '{ velocity = ["0.2 * cos(3 * y + t)", "x * t", "x - y"] }',
        '{ pressure = "x * t" }',
    ]
    case = """domain = { cells = [14, 15, 16], size = [1.4, 1.5, 1.6] }
        time = { dt = 0.01, steps = 6 }
        source = [{ name = "vein", position = [0.7, 0.7, 0.8], reservoir = { pressure = 1, resistance = 50 } }]
        [fluid]
        solver = "projection"
        kernel = "composite43"
        density = 1
        viscosity = 0.1
        initial_velocity = ["sin(4 * y)", "x * z", "cos(3 * x)"]
        [[structure]]
        name = "corners"
        positions = [[0.04, 0.06, 0.05], [1.36, 1.44, 1.55], [0.05, 0.7, 1.54]]
        material = [{ type = "tether", on = "points", stiffness = 1 }]
        [faces]
        """

    def result(text: str, ranks: list[int]) -> Array:
        with TemporaryDirectory() as folder:
            Path(folder, "case.toml").write_text(text)
            flags = [f"--out={folder}/out", "--threads=1", "--no-report", f"--set=parallel.ranks={ranks}"]
            execute([CHORDAE, "run", f"{folder}/case.toml", *flags], prod(ranks), {"OMPI_MCA_mpi_yield_when_idle": "1"})
            flow = Run(Path(folder, "out"))
            parts = [*map(flow.velocity, "xyz"), flow.pressure(), flow.positions("corners")]
            return np.concatenate([part.ravel() for part in parts])

    layouts = {"3 slabs": [1, 1, 3], "4 pencils": [1, 2, 2]}
    worst = dict.fromkeys(layouts, 0.0)
    for box in range(16):
        pairs = [divmod((box + 5 * axis) % 16, 4) for axis in range(3)]
        text = case + "".join(
            f"{axis}_low = {kinds[low]}\n{axis}_high = {kinds[high]}\n"
            for axis, (low, high) in zip("xyz", pairs, strict=True)
        )
        alone = result(text, [1, 1, 1])
        for name, ranks in layouts.items():
            worst[name] = max(worst[name], abs(result(text, ranks) - alone).max() / abs(alone).max())
    return table(["Ranks", "Greatest difference"], [[name, scientific(value, 0)] for name, value in worst.items()])


SECTIONS = [
    exact_flows,
    long_channel,
    leaving_vortex,
    ranks_agree,
    inset,
    steady_cylinder,
    shedding_cylinder,
    backward_step,
    ported_valve,
]

if __name__ == "__main__":
    named = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(named):
        sys.exit(f"no section is called {', '.join(sorted(unknown))}; there are: {' '.join(named)}")
    for name in sys.argv[1:] or named:
        text = named[name]()
        print(f"{name}\n{text}", flush=True)
        replace(ROOT / "docs/validation.md", name, text)
