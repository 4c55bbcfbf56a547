#!/usr/bin/env python3
"""Regenerates the tables of docs/heart.md. Usage: heart.py FOLDER

Each run goes into a folder of its own in FOLDER, and one that has already finished there is not repeated.
"""

import json
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from pages import CHORDAE, ROOT, execute, overrides, replace, table

Column = NDArray[np.float64]
MMHG = 1333.22
PAGE = ROOT / "docs/heart.md"


@dataclass
class Run:
    folder: Path

    def series(self, start: float = 0.0, end: float = np.inf) -> dict[str, Column]:
        rows = np.genfromtxt(self.folder / "series.csv", delimiter=",", names=True, deletechars="")
        rows = rows[(rows["time"] >= start) & (rows["time"] <= end)]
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
    folder, (model, *settings) = Path(sys.argv[1], name), words.split()
    summary = folder / "summary.json"
    if not summary.exists() or json.loads(summary.read_text())["status"] != "finished":
        execute([CHORDAE, "run", model, *overrides(settings), f"--out={folder}", "--resume"], ranks)
    return Run(folder)


def integral(flow: Column, time: Column) -> Column:
    return np.concatenate([[0.0], np.cumsum((flow[1:] + flow[:-1]) / 2 * np.diff(time))])


def isovolumic(beat: dict[str, Column]) -> list[str]:
    """The time and the change of volume while the ventricle is over 5 mmHg above the atrium, but below the aorta."""
    pressure, peak = beat["lv.pressure"], beat["lv.pressure"].argmax()
    filling = np.flatnonzero(pressure < beat["la.pressure"] + 5 * MMHG)
    ejecting = np.flatnonzero(pressure > beat["aorta.pressure"])
    phases = [[filling[filling < peak][-1], ejecting[0]], [ejecting[-1], filling[filling > peak][0]]]
    return [f"{1e3 * np.ptp(beat['time'][at]):.0f} ms, {np.diff(beat['lv.volume'][at])[0]:+.1f} mL" for at in phases]


def figures(heart: Run, before_last: int = 0) -> dict[str, str]:
    beat = heart.beat(before_last)
    time, volume, mitral, aortic = (beat[name] for name in ["time", "lv.volume", "mitral.flow", "aortic.flow"])
    stroke = np.ptp(volume)
    contraction, relaxation = isovolumic(beat)
    return {
        "End-diastolic volume, mL": f"{volume.max():.1f}",
        "Stroke volume, mL": f"{stroke:.1f}",
        "Ejection fraction": f"{stroke / volume.max():.1%}",
        "Peak ventricular pressure, mmHg": f"{beat['lv.pressure'].max() / MMHG:.1f}",
        "Aortic pressure, mmHg": f"{beat['aorta.pressure'].max() / MMHG:.0f}/{beat['aorta.pressure'].min() / MMHG:.0f}",
        "Mitral back-flow": f"{integral(np.maximum(-mitral, 0), time)[-1] / stroke:.1%}",
        "Aortic back-flow": f"{integral(np.maximum(-aortic, 0), time)[-1] / stroke:.1%}",
        "Volume against flows": f"{np.abs(volume - volume[0] - integral(mitral - aortic, time)).max() / stroke:.2%}",
        "Isovolumic contraction": contraction,
        "Isovolumic relaxation": relaxation,
        "Twist": f"{heart.twist(time[0], time[-1]):.1f}°",
    }


def compare(columns: dict[str, dict[str, str]]) -> str:
    names = next(iter(columns.values()))
    return table(["", *columns], ([name, *(column[name] for column in columns.values())] for name in names))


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


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    valves = {kind: valve_figures(run(kind, f"valve model.kind={kind}")) for kind in ["aortic", "mitral"]}
    replace(PAGE, "valve", compare(valves))
    replace(PAGE, "ventricle", compare({"preview": ventricle_figures(run("ventricle", "ventricle"))}))
    beats = run("beats", "left-heart model.beats=3")
    replace(PAGE, "beats", compare({f"Beat {beat}": figures(beats, 3 - beat) for beat in [1, 2, 3]}))
    replace(PAGE, "filling", compare({"8 mmHg": figures(run("low", "left-heart model.veins.pressure_mmhg=8"))}))
    variants = {
        "4 ranks": run("ranks", "left-heart parallel.partition=metis", ranks=4),
        "`gm`": run("gm", "left-heart fluid.solver=gm"),
        "`upwind`": run("upwind", "left-heart fluid.solver=upwind fluid.kernel=peskin4 fluid.upwind_blend=0"),
    }
    replace(PAGE, "variants", compare({name: figures(heart) for name, heart in variants.items()}))


if __name__ == "__main__":
    main()
