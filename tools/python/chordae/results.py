"""A run's output folder, read as it is asked for."""

import csv
import html
import json
import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _engine, _plots
from ._arrays import Floats
from .errors import Error, InputError
from .snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SNAPSHOT = re.compile(r"snapshot_(\d{8,})\.h5")

# The series marks a name that a spreadsheet would take for a formula.
_MARKED = ("'=", "'+", "'-", "'@")


def _parse_series(text: str) -> dict[str, Floats]:
    # A run that is still going, or was killed, may have left half a row.
    header, *rows = text[: text.rfind("\n") + 1].split("\n")[:-1] or [""]
    names = [name[1:] if name.startswith(_MARKED) else name for name in next(csv.reader([header]))]
    if names[:2] != ["step", "time"]:
        raise ValueError("its first line does not name the step and the time")
    table = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(names)))
    if table.shape[1] != len(names):
        raise ValueError(f"it has {len(names)} names, and {table.shape[1]} numbers in each row")
    columns: dict[str, Any] = dict(zip(names, np.ascontiguousarray(table.T)))
    columns["step"] = columns["step"].astype(np.int64)
    return columns


class Results:
    """What a run has written so far. It follows a run that is still going. In a notebook it shows the report."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self._parsed: dict[str, tuple[tuple[int, int], Any]] = {}

    def __repr__(self) -> str:
        return f"<chordae.Results in {self.folder}: {self.status}, {len(self.snapshots)} snapshot(s)>"

    def _read(self, name: str, parse: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
        """A file's contents, parsed again only if it has changed."""
        path = self.folder / name
        try:
            status = path.stat()
            version = (status.st_size, status.st_mtime_ns)
            if name not in self._parsed or self._parsed[name][0] != version:
                self._parsed[name] = (version, parse(path.read_text(encoding="utf-8-sig")))
        except (OSError, ValueError) as fault:
            raise InputError(f"{path}: cannot be read: {fault}; restore it, or run the case again") from None
        return dict(self._parsed[name][1])

    @property
    def case(self) -> dict[str, Any]:
        """The case's tables, with its model's defaults and its overrides filled in."""
        return self._read("case.resolved.toml", tomllib.loads)

    @property
    def summary(self) -> dict[str, Any]:
        """How the run ended, its layout, and its time by phase. Empty while it is going, or if it was killed."""
        return self._read("summary.json", json.loads) if (self.folder / "summary.json").exists() else {}

    @property
    def status(self) -> str:
        """One of "finished", "stopped", "unstable"; or "unfinished", with no summary."""
        return str(self.summary.get("status", "unfinished"))

    @property
    def series(self) -> dict[str, Floats]:
        """Each column of the series, by name. `pandas.DataFrame` takes it as it is."""
        return self._read("series.csv", _parse_series)

    @property
    def snapshots(self) -> list[Snapshot]:
        """The snapshots, in order of time. None is opened until it is asked for something."""
        found = (_SNAPSHOT.fullmatch(name) for name in os.listdir(self.folder))
        steps = sorted((int(match[1]), match[0]) for match in found if match)
        return [Snapshot(self.folder / name) for _, name in steps]

    def report(self) -> Path:
        """The path of `report.html`, which is written first if it is missing or older than the series."""
        page = self.folder / "report.html"
        series = self.folder / "series.csv"
        if page.exists() and (not series.exists() or page.stat().st_mtime_ns >= series.stat().st_mtime_ns):
            return page
        return _engine.write_report(self.folder)

    def _repr_html_(self) -> str:
        try:
            page = self.report().read_text(encoding="utf-8")
        except (Error, OSError) as fault:
            return f"<pre>{html.escape(repr(self))}\nThere is no report: {html.escape(str(fault))}</pre>"
        style = "width: 100%; height: 80vh; min-height: 600px; border: 0"
        return f'<iframe sandbox="allow-scripts allow-downloads" style="{style}" srcdoc="{html.escape(page)}"></iframe>'

    def plot_series(self, *columns: str, ax: "Axes | None" = None) -> "Axes":
        """Draws some columns against time with matplotlib; by default, the kinetic energy."""
        return _plots.curves(self.series, "time", columns or ["kinetic_energy"], ax)

    def plot_loop(self, gauge: str | None = None, tap: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draws a pressure-volume loop with matplotlib.

        Args:
            gauge: The name of what reports the volume. By default, the first that reports a pressure too.
            tap: The name of what reports the pressure. By default, the same.
            ax: The axes to draw in; by default, those of a new figure.
        """
        series = self.series
        if gauge is None:
            gauges = [column.removesuffix(".volume") for column in series if column.endswith(".volume")]
            gauge = next((name for name in gauges if f"{tap or name}.pressure" in series), None)
        if gauge is None:
            raise InputError(f"name a gauge and a tap; the series has the columns: {', '.join(series)}")
        return _plots.curves(series, f"{gauge}.volume", [f"{tap or gauge}.pressure"], ax)


def open(folder: str | os.PathLike[str]) -> Results:
    """The results in an output folder, of `Simulation.run` or of the command. Nothing is read yet."""
    results = Results(folder)
    remedy = "give the folder that a run wrote"
    if not results.folder.is_dir():
        raise InputError(f"{folder}: there is no such folder; {remedy}")
    if not (results.folder / "series.csv").exists() and not results.snapshots:
        raise InputError(f"{folder}: has no series.csv and no snapshots; {remedy}")
    return results
