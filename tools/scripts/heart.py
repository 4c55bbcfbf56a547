#!/usr/bin/env python3
"""Regenerates the tables of docs/heart.md. Usage: heart.py FOLDER [parts] [left] [whole] [full] [sizes]

Each run goes into a folder of its own in FOLDER, and one that the same build has finished there is not repeated.
"""

import json
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from pages import ROOT, compare, cpu_seconds, do_parts, kept_run, replace, replace_rows
from verdicts import scientific

Column = NDArray[np.float64]
MMHG = 1333.22
# In seconds. A row at the very start or end of a span counts, whichever way its time was rounded.
ROUNDING = 1e-9
PAGE = ROOT / "docs/heart.md"
# Each ventricle's instruments, and the phases of a step that make up each row of the table of costs.
SIDES = {"left": ["lv", "mitral", "aortic", "aorta"], "right": ["rv", "tricuspid", "pulmonary", "pa"]}
PHASES = {
    "Materials": ["compute_material_force"],
    "Binning and spreading": ["bin_points", "spread_force", "pack_force_cubes", "update_force_slabs"],
    "Fluid": ["upwind", "fft", "solve", "inverse_fft", "transpose", "copy_fluid_velocity"],
    "Interpolating and moving": ["pack_velocity_cubes", "interpolate_velocity", "move_material"],
}


@dataclass
class Run:
    folder: Path

    def summary(self) -> Any:
        return json.loads((self.folder / "summary.json").read_text())

    def series(self, start: float = 0.0, end: float = np.inf) -> dict[str, Column]:
        rows = np.genfromtxt(self.folder / "series.csv", delimiter=",", names=True, deletechars="")
        rows = rows[(rows["time"] >= start - ROUNDING) & (rows["time"] <= end + ROUNDING)]
        return {name: rows[name] for name in rows.dtype.names or ()}

    def beat(self, before_last: int = 0) -> dict[str, Column]:
        period = tomllib.loads((self.folder / "case.resolved.toml").read_text())["model"]["period"]
        end = self.series()["time"][-1] - before_last * period
        return self.series(end - period, end)

    def twist(self, start: float, end: float) -> float:
        """The furthest turn of the wall's lowest quarter, in degrees anticlockwise as seen from the apex."""
        with h5py.File(self.folder / "structures.h5") as file:
            [(name, built)] = file["structures"].items()
            wall = np.unique(built["sets/draw_muscle"])
            heights = built["position"][...][wall, 2]
        apex, places = wall[heights < 0.75 * heights.min()], []
        for path in sorted(self.folder.glob("snapshot_*.h5")):
            with h5py.File(path) as file:
                if start - 0.01 <= file.attrs["time"] <= end:
                    x, y, _ = file[f"structures/{name}/position"][...][apex].T
                    places.append(x - x.mean() + 1j * (y - y.mean()))
        return float(max((-np.degrees(np.angle(np.vdot(places[0], now))) for now in places), key=abs))


def run(name: str, words: str, ranks: int = 1) -> Run:
    return Run(kept_run(name, words, ranks))


def integral(flow: Column, time: Column) -> Column:
    return np.concatenate([[0.0], np.cumsum((flow[1:] + flow[:-1]) / 2 * np.diff(time))])


def isovolumic(beat: dict[str, Column]) -> list[str]:
    """The time and the change of volume while the ventricle is over 5 mmHg above the atrium, but below the aorta."""
    pressure, peak = beat["lv.pressure"], beat["lv.pressure"].argmax()
    filling = np.flatnonzero(pressure < beat["la.pressure"] + 5 * MMHG)
    ejecting = np.flatnonzero(pressure > beat["aorta.pressure"])
    phases = [[filling[filling < peak][-1], ejecting[0]], [ejecting[-1], filling[filling > peak][0]]]
    return [f"{1e3 * np.ptp(beat['time'][at]):.0f} ms, {np.diff(beat['lv.volume'][at])[0]:+.1f} mL" for at in phases]


def side_figures(beat: dict[str, Column], side: str) -> dict[str, str]:
    ventricle, inlet, outlet, artery = SIDES[side]
    time = beat["time"]
    volume = beat[f"{ventricle}.volume"]
    arterial = beat[f"{artery}.pressure"] / MMHG
    inflow = beat[f"{inlet}.flow"]
    outflow = beat[f"{outlet}.flow"]
    stroke = np.ptp(volume)
    net_outflow = integral(outflow, time)[-1]
    return {
        "Forward ejection": f"{net_outflow / volume.max():.1%}",
        "Ejection fraction": f"{stroke / volume.max():.1%}",
        "End-diastolic volume, mL": f"{volume.max():.1f}",
        "Stroke volume, mL": f"{stroke:.1f}",
        "Net outflow, mL": f"{net_outflow:.1f}",
        "Peak pressure, mmHg": f"{beat[f'{ventricle}.pressure'].max() / MMHG:.1f}",
        "Artery, mmHg": f"{arterial.max():.0f}/{arterial.min():.0f}",
        "Inlet back-flow": f"{integral(np.maximum(-inflow, 0), time)[-1] / stroke:.1%}",
        "Outlet back-flow": f"{integral(np.maximum(-outflow, 0), time)[-1] / stroke:.1%}",
        "Volume against flows": f"{np.abs(volume - volume[0] - integral(inflow - outflow, time)).max() / stroke:.2%}",
    }


def left_figures(heart: Run, before_last: int = 0) -> dict[str, str]:
    beat = heart.beat(before_last)
    # The atrium's own relaxation may start the first phase just before the ventricle fires.
    contraction, relaxation = isovolumic(heart.series(beat["time"][0] - 0.05, beat["time"][-1]))
    return side_figures(beat, "left") | {
        "Isovolumic contraction": contraction,
        "Isovolumic relaxation": relaxation,
        "Twist": f"{heart.twist(beat['time'][0], beat['time'][-1]):.1f}°",
    }


def whole_rows(label: str, heart: Run, before_last: int = 0) -> dict[str, dict[str, str]]:
    return {f"{label}: {side}": side_figures(heart.beat(before_last), side) for side in SIDES}


def ranks_sentence(one: Run, four: Run) -> str:
    wanted = one.series()
    found = four.series()
    columns = ["lv.volume", "lv.pressure", "mitral.flow", "aortic.flow"]
    gap = max(np.abs(found[name] - wanted[name]).max() / np.abs(wanted[name]).max() for name in columns)
    return (
        "On four ranks with a METIS partition, the default `left-heart`'s volume, pressure and valve flows differ from "
        f"one rank's by at most {scientific(gap, 0)} of their peaks.\n"
    )


def size_figures(summary: Any) -> dict[str, str]:
    return {
        "Cells": "×".join(map(str, summary["cells"])),
        "Points": f"{summary['points']:,}",
        "dt, µs": f"{1e6 * summary['dt']:.1f}",
        "Peak memory, GiB": f"{summary['peak_memory_bytes']['all_ranks'] / 2**30:.2f}",
    }


def cost_figures(heart: Run) -> dict[str, str]:
    summary = heart.summary()
    step = summary["seconds_per_step"]
    return (
        size_figures(summary)
        | {"CPU minutes": f"{cpu_seconds(heart.folder) / 60:.1f}"}
        | {name: f"{sum(step[phase] for phase in phases) / step['total']:.0%}" for name, phases in PHASES.items()}
    )


def valve_figures(valve: Run) -> dict[str, str]:
    forward, shut = valve.series(0.1, 0.12), valve.series(0.3)
    flow, leak = forward["valve.flow"].mean(), -shut["valve.flow"].mean()
    drop = [(part["upstream.pressure"] - part["downstream.pressure"]).mean() / MMHG for part in (forward, shut)]
    return {
        "Forward, from 0.1 to 0.12 s": f"{flow:.0f} mL/s under {drop[0]:.1f} mmHg",
        "Back, from 0.3 to 0.4 s": f"{leak:.2f} mL/s under {-drop[1]:.1f} mmHg",
        "Leak over forward flow": f"{leak / flow:.2%}",
    }


def ventricle_figures(ventricle: Run) -> dict[str, str]:
    series = ventricle.series()
    return {
        "Peak pressure, mmHg": f"{series['lv.pressure'].max() / MMHG:.1f}",
        "Greatest change of volume": f"{np.abs(series['lv.volume'] / series['lv.volume'][0] - 1).max():.3%}",
    }


def parts() -> None:
    valves = {kind: valve_figures(run(kind, f"valve model.kind={kind}")) for kind in ["aortic", "mitral"]}
    replace(PAGE, "valve", compare(valves))
    replace(PAGE, "ventricle", compare({"preview": ventricle_figures(run("ventricle", "ventricle"))}))


def left() -> None:
    beats = run("beats", "left-heart model.beats=3")
    rows = {f"`left-heart`, beat {beat}": left_figures(beats, 3 - beat) for beat in [1, 2, 3]}
    variants = {
        "filled at 8 mmHg": run("low", "left-heart model.veins.pressure_mmhg=8"),
        "filled at 16 mmHg": run("high", "left-heart model.veins.pressure_mmhg=16"),
        "`gm`": run("gm", "left-heart fluid.solver=gm time.dt=5e-5"),
        "`upwind`": run("upwind", "left-heart fluid.solver=upwind fluid.kernel=peskin4 fluid.upwind_blend=0"),
    }
    rows |= {f"`left-heart`, {label}": left_figures(heart) for label, heart in variants.items()}
    replace_rows(PAGE, "beats", rows)
    four_ranks = run("ranks", "left-heart parallel.partition=metis", ranks=4)
    replace(PAGE, "ranks", ranks_sentence(run("left-heart", "left-heart"), four_ranks))


def whole() -> None:
    closed = run("closed", "heart model.beats=3 model.circulation.closed=true")
    rows = whole_rows("`heart`", run("heart", "heart"))
    for beat in [1, 2, 3]:
        rows |= whole_rows(f"`heart`, closed, beat {beat}", closed, 3 - beat)
    replace_rows(PAGE, "beats", rows)


def full() -> None:
    models = ["left-heart", "heart"]
    runs = {f"`{model}`": run(model, model) for model in models}
    runs |= {f"`{model}`, full": run(f"{model}-full", f"{model} model.detail=full") for model in models}
    replace_rows(PAGE, "beats", {"`left-heart`, full": left_figures(runs["`left-heart`, full"])})
    replace_rows(PAGE, "beats", whole_rows("`heart`, full", runs["`heart`, full"]))
    replace(PAGE, "costs", compare({name: cost_figures(heart) for name, heart in runs.items()}))


def sizes() -> None:
    columns = {}
    for cells in [128, 256, 512]:
        settings = f"model.detail=full model.cube=true model.cell_size={16 / cells} time.steps=20 output.every=0 checkpoint.at_end=false"
        if cells == 512:
            # The preview's wider spacing of points, in the same box, fits in 24 GB.
            settings += " model.detail=preview"
        summary = Run(kept_run(f"size-{cells}", f"heart {settings}", threads=2)).summary()
        step = summary["seconds_per_step"]["total"]
        steps = 0.8 / summary["dt"]
        timed = {
            "A step, s": f"{step:.2f}",
            "Steps in a beat": f"{steps:,.0f}",
            "A beat, hours": f"{step * steps / 3600:.1f}",
        }
        columns[f"`cell_size` = {16 / cells}"] = size_figures(summary) | timed
    replace(PAGE, "sizes", compare(columns))


if __name__ == "__main__":
    do_parts(__doc__, [parts, left, whole, full, sizes])
