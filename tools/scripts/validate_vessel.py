#!/usr/bin/env python3
"""Regenerates the tables and the plot of docs/vessel.md: all the parts, or those named."""

import argparse
import json
import re
import zipfile
from collections.abc import Sequence
from math import factorial, pi, sqrt, tau
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pages import CHORDAE, ROOT, execute, overrides, replace, run_key, table
from plots import plot
from runs import Array, Run

DENSITY, VISCOSITY = 1.06, 0.035
MMHG = 1333.22
# The pipes' axis, which is in no plane of the grid.
OBLIQUE = np.array([1.0, 2.0, 4.0]) / sqrt(21)
# The FDA's nozzle: z and the radius at its corners, in mm. The jet is still strong where it is cut off.
NOZZLE = [(-72.0, 6.0), (-62.685, 6.0), (-40.0, 2.0), (0.0, 2.0), (0.0, 6.0), (90.0, 6.0)]
STATIONS = [-48, -20, 0, 16, 32, 60, 80]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path, help="where the runs are kept; a finished one is not repeated")
parser.add_argument("parts", nargs="*", help="poiseuille, womersley, nozzle or arch")
parser.add_argument("--nozzle", type=Path, help="the FDA's SE_exp_0500.zip")
parser.add_argument("--arch", type=Path, help="the aortic arch's surface, in mm")
parser.add_argument("--threads", type=int, default=2)
parser.add_argument("--set", action="append", default=[], help="an override for every run; nothing is then written")
ARGUMENTS = parser.parse_args()


def revolve(name: str, outline: Sequence[tuple[float, float]], axis: Array, sides: int = 64) -> Path:
    """Writes an open-ended surface of revolution, from heights along the axis and radii."""
    u = np.cross(axis, [1.0, 0.0, 0.0])
    u /= np.linalg.norm(u)
    angles = tau * np.arange(sides) / sides
    circle = np.outer(np.cos(angles), u) + np.outer(np.sin(angles), np.cross(axis, u))
    lines = [f"v {x} {y} {z}" for height, radius in outline for x, y, z in height * axis + radius * circle]
    for ring in range(len(outline) - 1):
        for side in range(sides):
            a, b = (1 + ring * sides + k % sides for k in (side, side + 1))
            lines.append(f"f {a} {b} {b + sides} {a + sides}")
    path: Path = ARGUMENTS.folder / f"{name}.obj"
    path.write_text("\n".join(lines) + "\n")
    return path


def run(name: str, file: Path, settings: Sequence[str]) -> Run:
    words = [f"model.file={file}", *settings, *ARGUMENTS.set]
    folder = ARGUMENTS.folder / f"{name}-{run_key(file.read_bytes(), words, ARGUMENTS.threads)}"
    done = Run(folder)
    if not ((folder / "summary.json").exists() and done.finished()):
        flags = [f"--out={folder}", "--overwrite", f"--threads={ARGUMENTS.threads}"]
        execute([CHORDAE, "run", "vessel", *flags, *overrides(words)])
    if not done.finished():
        raise RuntimeError(f"the run in {folder} was stopped")
    return done


def figures(done: Run) -> dict[str, Any]:
    return dict(json.loads((done.folder / "vessel.json").read_text()))


def on_wall(done: Run, name: str) -> Array:
    found = re.search(rf'Name="{name}" NumberOfComponents="(\d)"[^>]*>([^<]*)', (done.folder / "wall.vtp").read_text())
    assert found, name
    return np.array(found[2].split(), dtype=float).reshape(-1, int(found[1])).squeeze()


def leak(done: Run) -> float:
    """What the flows through the rims fail to sum to, over the inlet's."""
    flows = [opening["mean_flow_at_rim"] for opening in figures(done)["openings"]]
    return float(abs(sum(flows) / flows[0]))


def against(found: float, exact: float) -> list[str]:
    return [f"{found:.4g}", f"{exact:.4g}", f"{100 * (found / exact - 1):+.1f}%"]


def pipe(name: str, diameter: float, settings: Sequence[str]) -> Run:
    """A pipe of 3 diameters and 16 cells across, left at its angle. Its middle is at the origin. All is in cm."""
    file = revolve(name, [(-1.5 * diameter, diameter / 2), (1.5 * diameter, diameter / 2)], OBLIQUE)
    # Each averages over one cell, which smooths the least.
    kind = f"velocity = true, size = {[diameter / 16] * 3}"
    taps = [
        f'{{ name = "{tap}", position = {(along * diameter * OBLIQUE).tolist()}, {kind} }}'
        for tap, along in [("before", -1), ("middle", 0), ("after", 1)]
    ]
    shape = [f"model.inlet={(-1.5 * diameter * OBLIQUE).tolist()}", f"model.cell_width={diameter / 16}"]
    fixed = [
        "model.units=cm",
        "model.turn=false",
        "model.extension=1",
        f"tap=[{', '.join(taps)}]",
        "output.interval=100",
    ]
    return run(name, file, [*shape, *fixed, *settings])


def speed_on_axis(done: Run) -> Array:
    return np.asarray(OBLIQUE @ [done.series(f"middle.velocity_{axis}") for axis in "xyz"])


def in_middle(done: Run, diameter: float, values: Array) -> Array:
    return np.asarray(values[abs(on_wall(done, "places") @ OBLIQUE) < diameter])


def poiseuille() -> str:
    diameter, flow = 0.3, 0.1
    done = pipe("poiseuille", diameter, [f"model.flow={flow}"])
    shear = 32 * VISCOSITY * flow / (pi * diameter**3)
    found = in_middle(done, diameter, on_wall(done, "shear")) @ OBLIQUE
    drop = done.series("before.pressure") - done.series("after.pressure")
    rows = [
        ["Pressure drop over 2 diameters, dyn/cm²", *against(drop[-1], 8 * shear), "5%"],
        ["Wall shear, mean over those, dyn/cm²", *against(found.mean(), shear), "10%"],
        ["Wall shear, the worst point", *against(found[abs(found - shear).argmax()], shear), ""],
        ["Centre-line speed, cm/s", *against(speed_on_axis(done)[-1], 8 * flow / (pi * diameter**2)), ""],
    ]
    return table(["", "Found", "Exact", "Error", "Target"], rows)


def bessel(order: int, z: complex) -> complex:
    return sum((-1) ** k * (z / 2) ** (2 * k + order) / (factorial(k) * factorial(k + order)) for k in range(40))


def womersley() -> str:
    rows = []
    for diameter in [0.5, 1.0]:
        period, area = 0.8, pi * diameter**2 / 4
        swing = 2.0 * area
        flow = f"model.flow={swing} * sin(2 * pi * t / {period})"
        done = pipe(f"womersley-{diameter}", diameter, [flow, "model.mean_pressure=0", "model.beats=2"])
        alpha = diameter / 2 * sqrt(tau / period * DENSITY / VISCOSITY)
        z = alpha * 1j**1.5
        mean = 1 - 2 * bessel(1, z) / (z * bessel(0, z))
        centre = swing / area * (1 - 1 / bessel(0, z)) / mean
        shear = abs(VISCOSITY * swing / area * z * bessel(1, z) / bessel(0, z) / mean / (diameter / 2))
        times = done.series("time")
        exact = np.imag(centre * np.exp(1j * tau * times / period))
        error = abs(speed_on_axis(done) - exact)[times > period].max() / abs(centre)
        found = in_middle(done, diameter, on_wall(done, "mean_shear")).mean()
        index = in_middle(done, diameter, on_wall(done, "oscillatory_index")).mean()
        layer = figures(done)["cells_in_stokes_layer"]
        shear_error = against(found, 2 / pi * shear)[2]
        rows.append([f"{alpha:.1f}", f"{layer:.1f}", f"{100 * error:.1f}%", shear_error, f"{index:.3f}"])
    header = ["Womersley number", "Cells in the Stokes layer", "Centre-line speed's worst error", "Mean shear's error"]
    return table([*header, "Oscillatory index (exactly 0.5)"], rows)


def measured_speeds() -> list[Array]:
    """Each laboratory's rows of z in mm and the centre-line speed in m/s."""
    sets = []
    with zipfile.ZipFile(ARGUMENTS.nozzle) as archive:
        for name in sorted(archive.namelist()):
            words = archive.read(name).decode("latin-1").split()
            if "plot-z-distribution-axial-velocity" in words:
                start = words.index("plot-z-distribution-axial-velocity") + 2
                rows = np.array(words[start : start + 2 * int(words[start - 1])], dtype=float).reshape(-1, 2)
                sets.append(rows * [1000, 1])
    return sets


def nozzle() -> str:
    file = revolve("nozzle", NOZZLE, np.array([0.0, 0.0, 1.0]))
    shape = ["model.inlet=[0, 0, -72]", "model.cell_width=0.5", "model.extension=0.5"]
    fluid = ["model.flow=5.206", "fluid.density=1.056", "fluid.upwind_blend=0.3"]
    # A softer wall lets the step be as long as the jet allows.
    steps = ["model.period=3", "model.give=0.2", "source.inlet.ramp=0.15", "time.dt=2.2e-4", "time.end=0.9"]
    done = run("nozzle", file, [*shape, *fluid, *steps, "output.interval=0.1"])
    speeds = []
    for snapshot in sorted(done.folder.glob("snapshot_*.h5"))[-2:]:
        with h5py.File(snapshot) as opened:
            grid = opened["fluid"]
            depth, across = grid["velocity"].shape[:2]
            middle = slice((across - 1) // 2, across // 2 + 1)
            speeds.append(grid["velocity"][:, middle, middle, 2].mean(axis=(1, 2)) / 100)
            z = 10 * (grid.attrs["origin"][2] + grid.attrs["spacing"] * np.arange(depth))
    sets = measured_speeds()
    everyone = np.concatenate(sets)
    measured = [everyone[abs(everyone[:, 0] - station) < 0.1, 1].mean() for station in STATIONS]
    if not ARGUMENTS.set:
        with plot("nozzle", "z (mm)", "centre-line speed (m/s)") as axes:
            within = (z >= NOZZLE[0][0]) & (z <= NOZZLE[-1][0])
            axes.plot(z[within][::2], speeds[-1][within][::2], label="chordae")
            axes.plot(*everyone.T, "o", markersize=3, fillstyle="none", label=f"{len(sets)} PIV data sets")
    earlier, found = (np.interp(STATIONS, z, speed) for speed in speeds)
    rows = [
        ["Measured, m/s", *(f"{speed:.3f}" for speed in measured)],
        ["Found, m/s", *(f"{speed:.3f}" for speed in found)],
        ["Difference, of the measured peak", *(f"{100 * gap / max(measured):+.1f}%" for gap in found - measured)],
        ["Change in the last 0.1 s", *(f"{100 * gap / max(measured):+.1f}%" for gap in found - earlier)],
    ]
    return table(["z, mm", *map(str, STATIONS)], rows)


def arch() -> str:
    done = run("arch", ARGUMENTS.arch, [])
    found = figures(done)
    summary = json.loads((done.folder / "summary.json").read_text())
    flows = np.array([done.series(f"{opening['name']}.flow") for opening in found["openings"]])
    pressure = done.series("inlet_rim.pressure")[1:] / MMHG
    rows = [
        ["Steps", summary["step"]],
        [f"Minutes, with --threads {ARGUMENTS.threads}", f"{summary['wall_seconds'] / 60:.1f}"],
        ["Cells across the narrowest branch", f"{found['cells_across_narrowest']:.1f}"],
        ["Inflow, mean and peak", f"{flows[0, 1:].mean():.1f} and {flows[0].max():.0f} mL/s"],
        ["Pressure at the inlet", f"{pressure.min():.0f} to {pressure.max():.0f} mmHg, mean {pressure.mean():.1f}"],
        ["Greatest sum of the series' flows, over the peak", f"{abs(flows.sum(axis=0)).max() / flows[0].max():.0e}"],
        ["Sum of the mean flows through the rims, over the inlet's", f"{100 * leak(done):.2f}%"],
        ["Leak, in the lumen or any extension", f"{100 * found['leak']:.2f}%"],
        ["The wall's greatest move", f"{found['cells_moved']:.2f} cells"],
        ["Mean shear, the wall's median", f"{np.median(on_wall(done, 'mean_shear')):.1f} dyn/cm²"],
    ]
    return table(["", "One beat, with every default"], rows)


if __name__ == "__main__":
    named = {part.__name__: part for part in [poiseuille, womersley, nozzle, arch]}
    wanted = ARGUMENTS.parts or list(named)
    for part in wanted:
        if part not in named:
            parser.error(f"no part is called {part}")
        if part in ("nozzle", "arch") and getattr(ARGUMENTS, part) is None:
            parser.error(f"give --{part}, or name only the other parts")
    ARGUMENTS.folder.mkdir(parents=True, exist_ok=True)
    for part in wanted:
        text = named[part]()
        print(f"{part}\n{text}", flush=True)
        if not ARGUMENTS.set:
            replace(ROOT / "docs/vessel.md", part, text)
