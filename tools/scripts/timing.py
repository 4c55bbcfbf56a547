"""Measurements for the performance page: of chordae, through its own command, and of its peers."""

import json
import statistics
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import finufft
import h5py
import numpy as np
from pages import CHORDAE, execute, overrides

Case = Sequence[str]
"""A model's name, then its overrides."""


def fluid(solver: str, cells: int = 128) -> Case:
    return ["taylor-green", "model.dimension=3", f"model.cells={cells}", f"fluid.solver={solver}"]


@dataclass
class Timing:
    """One `chordae bench`: for each turn, the seconds of each phase and of the yardstick."""

    phases: list[dict[str, float]]
    yardsticks: list[float]
    points: int
    memory: float

    def turns(self, names: Sequence[str] = ()) -> list[float]:
        return [sum(turn[name] for name in names or turn) for turn in self.phases]

    def seconds(self, names: Sequence[str] = ()) -> float:
        return statistics.median(self.turns(names))

    def ratios(self) -> list[float]:
        return [step / yardstick for step, yardstick in zip(self.turns(), self.yardsticks, strict=True)]


def bench(case: Case, threads: int = 1, ranks: int = 1, repeats: int = 5, yardstick: bool = False) -> Timing:
    flags = [f"--threads={threads}", f"--repeats={repeats}", "--json", *([] if yardstick else ["--no-yardstick"])]
    found = json.loads(execute([CHORDAE, "bench", case[0], *overrides(case[1:]), *flags], ranks))
    return Timing(found["phases"], found["yardsticks"], found["points"], found["peak_memory_bytes"])


def run(case: Case, threads: int = 1, ranks: int = 1, env: dict[str, str] | None = None) -> dict[str, Any]:
    """The summary of a `chordae run`."""
    with tempfile.TemporaryDirectory() as out:
        execute([CHORDAE, "run", case[0], *overrides(case[1:]), f"--threads={threads}", f"--out={out}"], ranks, env)
        summary: dict[str, Any] = json.loads(Path(out, "summary.json").read_text())
    return summary


class Finufft:
    """FINUFFT's sort, spread and interpolation on the fiber wall's points: width 4, two complex vectors."""

    def __init__(self) -> None:
        with tempfile.TemporaryDirectory() as out:
            settings = ["time.steps=1", "checkpoint.at_end=false", 'output.fields=["structures"]']
            execute([CHORDAE, "run", "fiber-wall", *overrides(settings), f"--out={out}"])
            with h5py.File(Path(out, "snapshot_00000001.h5")) as file:
                angles = 2 * np.pi * file["structures/wall/position"][...] - np.pi
        self.places = [np.ascontiguousarray(angles[:, axis]) for axis in (2, 1, 0)]
        self.values = np.zeros((2, len(angles)), complex)
        self.grid = np.zeros((2, 128, 128, 128), complex)

    def seconds(self, threads: int) -> float:
        plan = finufft.Plan(1, (128,) * 3, n_trans=2, eps=1e-3, upsampfac=2.0, nthreads=threads, spreadinterponly=1)
        plan.setpts(*self.places)
        self.values[...] = 0
        self.values[:, 0] = 1
        plan.execute(self.values, out=self.grid)
        if np.count_nonzero(self.grid[0]) != 4**3:
            raise RuntimeError("this FINUFFT does not give a kernel of width 4 for that tolerance")
        times = []
        for _ in range(3):
            self.values[...] = 1
            start = time.perf_counter()
            plan.setpts(*self.places)
            plan.execute(self.values, out=self.grid)
            plan.execute_adjoint(self.grid, out=self.values)
            times.append(time.perf_counter() - start)
        return statistics.median(times)


def fftw_mpi(cells: int) -> float:
    """The seconds for FFTW-MPI's six transforms on two ranks."""
    with tempfile.TemporaryDirectory() as folder:
        program = str(Path(folder, "fftw_mpi"))
        source = str(Path(__file__).with_name("fftw_mpi.c"))
        execute(["mpicc", "-O2", source, "-o", program, "-lfftw3_mpi", "-lfftw3"])
        return statistics.median(map(float, execute([program, str(cells)], 2).split()))


def memory_bandwidth() -> float:
    """The bytes that one core reads and writes in a second, copying an array far larger than the caches."""
    source, copy = np.ones(1 << 25), np.ones(1 << 25)
    times = []
    for _ in range(7):
        start = time.perf_counter()
        np.copyto(copy, source)
        times.append(time.perf_counter() - start)
    return 2 * source.nbytes / statistics.median(times)
