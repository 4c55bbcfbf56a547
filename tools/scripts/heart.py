#!/usr/bin/env python3
"""Regenerates the tables of docs/heart.md. Usage: heart.py FOLDER [parts] [left] [drift] [whole] [variants] [full]

Each run goes into a folder of its own in FOLDER, and one that the same build has finished there is not repeated.
"""

import h5py
import numpy as np
from beats import Run, run, write_beat
from pages import ROOT, compare, do_parts, replace, replace_rows, table

MMHG = 1333.22
# In seconds: when the ventricles first fire, and the length of a beat.
ONSET = 0.16
PERIOD = 0.8
PAGE = ROOT / "docs/heart.md"
TEN_BEATS = f"left-heart model.beats=10 output.interval={ONSET}"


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
        "Greatest change of volume": f"{np.abs(series['lv.volume'] / series['lv.volume'][0] - 1).max():.2%}",
    }


def scatter(heart: Run, time: float) -> float:
    """The standard deviation of the wall's cells' volumes, each over its own as built, in the snapshot at a time."""
    for path in sorted(heart.folder.glob("snapshot_*.h5")):
        with h5py.File(path) as file:
            if abs(file.attrs["time"] - time) < 0.01:
                layers = file["structures/heart/layers"].values()
                return float(np.concatenate([layer["volume_ratio"][...] for layer in layers]).std())
    raise RuntimeError(f"{heart.folder} has no snapshot at {time} s")


def record(label: str, heart: Run) -> None:
    write_beat(PAGE, label, heart)
    replace_rows(PAGE, "costs", {label: heart.costs()})


def parts() -> None:
    valves = {kind: valve_figures(run(kind, f"valve model.kind={kind}")) for kind in ["aortic", "mitral"]}
    replace(PAGE, "valve", compare(valves))
    replace(PAGE, "ventricle", compare({"preview": ventricle_figures(run("ventricle", "ventricle"))}))


def left() -> None:
    record("`left-heart`, beat 10", run("beats", TEN_BEATS))


def drift() -> None:
    beats = [1, 2, 4, 6, 8, 10]
    starts = [ONSET + (beat - 1) * PERIOD for beat in beats]
    hearts = {"With": run("beats", TEN_BEATS), "Without": run("drift", f"{TEN_BEATS} model.relaxation_time=1e9")}
    rows = []
    for name, heart in hearts.items():
        volumes = (heart.series(start - 0.1, start + 0.1)["lv.volume"].max() for start in starts)
        rows.append([f"{name}: end-diastolic volume, mL", *(f"{volume:.1f}" for volume in volumes)])
        rows.append([f"{name}: scatter of the cells' volumes", *(f"{scatter(heart, start):.1%}" for start in starts)])
    replace(PAGE, "drift", table(["At the start of beat", *map(str, beats)], rows))


def whole() -> None:
    record("`heart`, beat 1", run("heart", "heart"))


def variants() -> None:
    for label, words in {
        "`left-heart`, filled at 8 mmHg": "left-heart model.veins.pressure_mmhg=8",
        "`left-heart`, filled at 16 mmHg": "left-heart model.veins.pressure_mmhg=16",
        "`heart`, closed, beat 3": "heart model.beats=3 model.circulation.closed=true",
    }.items():
        write_beat(PAGE, label, run("variant", words))


def full() -> None:
    for model in ["left-heart", "heart"]:
        record(f"`{model}`, full, beat 2", run(f"{model}-full", f"{model} model.detail=full model.beats=2"))


if __name__ == "__main__":
    do_parts(__doc__, [parts, left, drift, whole, variants, full])
