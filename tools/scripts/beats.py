"""A heart's finished run, and the figures of its last beat as its report gives them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pages import cpu_seconds, kept_run, replace_rows

Column = NDArray[np.float64]
# In seconds. A row at the very start or end of a span counts, whichever way its time was rounded.
ROUNDING = 1e-9
# For each of a page's two tables, its headings and the report's names for those figures.
TABLES = {
    "pumping": {
        "Forward ejection, %": "forward ejection",
        "Ejection fraction, %": "ejection fraction",
        "End-diastolic volume, mL": "end-diastolic volume",
        "Peak pressure, mmHg": "peak pressure",
        "Inlet back-flow, %": "{inlet} back-flow",
        "Outlet back-flow, %": "{outlet} back-flow",
        "Volume against flows, %": "volume against valve flows",
    },
    "motion": {
        "Outlet jet, m/s": "{outlet} peak speed",
        "Outlet gradient, mmHg": "{outlet} mean gradient",
        "Inlet gradient, mmHg": "{inlet} mean gradient",
        "Early wave, m/s": "early filling wave",
        "Atrial wave, m/s": "atrial filling wave",
        "Descent, mm": "ring's descent",
        "Strain, %": "long-axis strain",
        "Twist, °": "twist",
    },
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

    def sides(self) -> Any:
        page = (self.folder / "report.html").read_text()
        return json.loads(page.split('type="application/json">')[1].split("</script")[0])["heart"]["sides"]

    def sizes(self) -> dict[str, str]:
        summary = self.summary()
        return {
            "Cells": "×".join(map(str, summary["cells"])),
            "Points": f"{summary['points']:,}",
            "dt, µs": f"{1e6 * summary['dt']:.0f}",
            "Peak memory, GiB": f"{summary['peak_memory_bytes']['all_ranks'] / 2**30:.2f}",
        }

    def costs(self) -> dict[str, str]:
        minutes = cpu_seconds(self.folder) / 60 / self.series()["time"][-1]
        return self.sizes() | {"CPU minutes for each second": f"{minutes:.1f}"}


def run(name: str, words: str, ranks: int = 1) -> Run:
    return Run(kept_run(name, words, ranks))


def cells(side: Any, headings: dict[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """A side's figures under these headings, and their normal ranges."""
    figures = {figure["name"]: figure for figure in side["figures"]}
    named = {heading: figures.get(name.format(**side["names"])) for heading, name in headings.items()}
    found = {heading: figure for heading, figure in named.items() if figure}
    return (
        {heading: f"{figure['value']:.{2 if figure['unit'] == 'm/s' else 1}f}" for heading, figure in found.items()},
        {heading: "{:g} to {:g}".format(*figure["normal"]) for heading, figure in found.items()},
    )


def write_beat(page: Path, label: str, heart: Run) -> None:
    """Puts a row for each side in the page's tables."""
    for mark, headings in TABLES.items():
        for side in heart.sides():
            values, normal = cells(side, headings)
            replace_rows(page, mark, {f"*Normal, {side['name']}*": normal, f"{label}: {side['name']}": values})
