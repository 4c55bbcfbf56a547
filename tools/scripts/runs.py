"""Runs cases for the validations, keeps each run's folder, and reads it."""

import csv
import json
import shutil
import sys
import tempfile
from dataclasses import dataclass
from math import inf
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from pages import CHORDAE, ROOT, execute, overrides, run_key

Array = NDArray[np.float64]


@dataclass
class Options:
    cache: Path = ROOT / "target/validation"
    limit: float = inf
    threads: int = 1


OPTIONS = Options()


class TooLarge(Exception):
    """The run is not in the cache, and is more work than the limit."""


@dataclass
class Run:
    folder: Path

    def finished(self) -> bool:
        return bool(json.loads((self.folder / "summary.json").read_text())["status"] == "finished")

    def series(self, column: str) -> Array:
        with (self.folder / "series.csv").open() as file:
            return np.array([float(row[column]) for row in csv.DictReader(file)])

    def last(self, column: str) -> float:
        return float(self.series(column)[-1])

    def read(self, kind: str, path: str) -> Array:
        with h5py.File(max(self.folder.glob(f"{kind}_*.h5"))) as file:
            return np.array(file[path], dtype=np.float64).squeeze()

    def velocity(self, axis: str) -> Array:
        """As the solver stores it, indexed by y and then x. A snapshot's is averaged, which adds an error."""
        return self.read("checkpoint", f"fluid/velocity_{axis}")

    def pressure(self) -> Array:
        return self.read("snapshot", "fluid/pressure")

    def positions(self, structure: str) -> Array:
        return self.read("snapshot", f"structures/{structure}/position")


def run(case: str, settings: str = "", work: float = 0, may_blow_up: bool = False) -> Run:
    """A model, or a case file's text, with overrides between spaces. `work` is its cells and points times its steps."""
    words = sorted(settings.split())
    folder = OPTIONS.cache / run_key(case, words)
    if not folder.exists():
        if work > OPTIONS.limit:
            raise TooLarge
        OPTIONS.cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=OPTIONS.cache) as scratch:
            out, file = Path(scratch, "out"), Path(scratch, "case.toml")
            file.write_text(case)
            source = str(file) if "\n" in case else case
            print(Path(source).name, *words, file=sys.stderr, flush=True)
            flags = [f"--out={out}", f"--threads={OPTIONS.threads}", "--no-report", "--set=output.every=1000000000"]
            try:
                execute([CHORDAE, "run", source, *flags, *overrides(words)])
            except RuntimeError:
                summary = out / "summary.json"
                if not (may_blow_up and summary.exists() and json.loads(summary.read_text())["status"] == "unstable"):
                    raise
            shutil.move(out, folder)
    return Run(folder)
