#!/usr/bin/env python3
"""Runs a whole beat of the first release's full heart, and writes its table in docs/performance.md.

Usage: release_beat.py FOLDER. It takes half an hour or more, and needs a core to itself.
"""

import re
import statistics
import sys
from pathlib import Path

import h5py
import numpy as np
from against_release import PAGE, REPEATS, Case, build_release, released_heart, step_seconds
from beats import Run
from pages import CHORDAE, children_cpu_seconds, compare, execute, overrides, replace

MMHG = 1333.22
# In seconds: the end, when the ventricles fire, the release's step, and the one that `chordae check` offers now.
END = 0.96
ONSET = 0.16
RELEASE_DT = 6.155722e-5
DT = 8.4e-5
# The same cells as the release's cube, less those that lie far from the heart.
FITTED_BOX = [
    "domain.cells=[108,96,125]",
    "domain.size=[13.5,12,15.625]",
    "domain.origin=[-4.8298,-4.4612,-9.0659]",
]
# The release damps its tissue to stay stable. Leapfrog needs only this share of that.
DAMPING_SHARE = 0.25
# The beat is run in this many legs, and the release's step is timed after each.
LEGS = 12
# Left and right, from the release's docs/heart.md.
RELEASE_FIGURES = {
    "End-diastolic volume, mL": "147.9; 192.0",
    "Ejection fraction, %": "61.6; 53.6",
    "Net outflow, mL": "72.9; 83.6",
    "Peak pressure, mmHg": "129.7; 34.5",
}


def lessen_damping(structures: Path) -> None:
    def lessened(found: re.Match[str]) -> str:
        return f"damping_time = {DAMPING_SHARE * float(found[1])}"

    with h5py.File(structures, "r+") as file:
        for layer in file["structures/heart/layers"].values():
            settings = re.sub(r"damping_time = (\S+)", lessened, layer["settings"][...].tobytes().decode())
            del layer["settings"]
            layer["settings"] = np.frombuffer(settings.encode(), np.uint8)
            if "elements/damping" in layer:
                layer["elements/damping"][...] *= DAMPING_SHARE


def leg_seconds(case: Case, folder: Path, end: float) -> float:
    """The CPU time to go on to `end`, with the restart and the output."""
    settings = [*FITTED_BOX, "time.leapfrog=true", f"time.dt={DT}", f"time.steps={round(end / DT)}"]
    flags = [f"--out={folder}", "--resume", "--threads=1", "--no-report"]
    before = children_cpu_seconds()
    execute([CHORDAE, "run", *case, *overrides([*settings, "checkpoint.at_end=true"]), *flags])
    return children_cpu_seconds() - before


def side_figures(heart: Run, ventricle: str, artery: str) -> list[float]:
    """In the order of RELEASE_FIGURES."""
    beat = heart.series(ONSET)
    volume = beat[f"{ventricle}.volume"]
    outflow = -float(np.trapezoid(beat[f"{artery}.flow"], beat["time"]))
    return [volume.max(), 100 * (1 - volume.min() / volume.max()), outflow, beat[f"{ventricle}.pressure"].max() / MMHG]


def write_table(heart: Run, seconds: float, release_seconds: float) -> None:
    sides = zip(side_figures(heart, "lv", "arteries"), side_figures(heart, "rv", "pulmonary_artery"), strict=True)
    figures = {name: f"{left:.1f}; {right:.1f}" for name, (left, right) in zip(RELEASE_FIGURES, sides, strict=True)}
    columns = {
        "Now": figures | {"CPU minutes": f"{seconds / 60:.0f}, or {release_seconds / seconds:.1f} times less"},
        "The release": RELEASE_FIGURES | {"CPU minutes": f"{release_seconds / 60:.0f}"},
    }
    replace(PAGE, "beat", compare(columns))


def main() -> None:
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit(f"{__doc__}FOLDER must not exist yet.")
    folder = Path(sys.argv[1])
    release = build_release()
    as_released = released_heart(release, folder / "release", "heart", "full")
    less_damped = released_heart(release, folder / "case", "heart", "full")
    lessen_damping(folder / "case/structures.h5")
    legs, release_steps = [], []
    for leg in range(1, LEGS + 1):
        legs.append(leg_seconds(less_damped, folder / "beat", END * leg / LEGS))
        release_steps.append(step_seconds(release, as_released, 1, 3 * REPEATS))
    write_table(Run(folder / "beat"), sum(legs), statistics.mean(release_steps) * END / RELEASE_DT)


if __name__ == "__main__":
    main()
