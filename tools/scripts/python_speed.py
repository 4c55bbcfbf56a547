#!/usr/bin/env python3
"""Times a script's runs and the command's by turns, and what a callback adds to a step.

Run it with a Python that has the package, after `make build`, and run nothing else meanwhile. It takes under a minute.
"""

import os
import statistics
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

import chordae
import numpy as np
from pages import CHORDAE, execute, overrides, spread, table

# Each is a model and its overrides, for a run of about half a second.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "64² `ellipse`": ("ellipse", {"model.cells": 64, "time.steps": 4000}),
    "Preview `left-heart`": ("left-heart", {"time.steps": 100}),
}

Clock = Callable[[], float]


def cpu_seconds() -> float:
    """Of this process, and of those that it has waited for."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def timed(clock: Clock, work: Callable[[], object]) -> float:
    started = clock()
    work()
    return clock() - started


def script_over_command(clock: Clock, model: str, keys: dict[str, Any], threads: int) -> float:
    """For whole runs: building the model, stepping, and writing the output."""
    with tempfile.TemporaryDirectory() as out:
        words = overrides([f"{key}={value}" for key, value in keys.items()])
        flags = [f"--threads={threads}", f"--out={out}/command", "--no-report"]
        command = timed(clock, lambda: execute([CHORDAE, "run", model, *words, *flags]))

        def run() -> None:
            chordae.Simulation(model, overrides=keys, threads=threads).run(f"{out}/script", report=False, quiet=True)

        return timed(clock, run) / command


def step_and_callback(clock: Clock, solver: str, threads: int) -> tuple[float, float]:
    """The seconds of a step of a 64² band of 256 springs, and those that changing all their rest lengths adds."""
    steps = 1000
    points = np.arange(256)
    angle = 2 * np.pi * points / len(points)
    band = chordae.Structure("band", np.column_stack([0.5 + 0.3 * np.cos(angle), 0.5 + 0.2 * np.sin(angle)]))
    band.add("spring", np.column_stack([points, np.roll(points, -1)]), stiffness=100)
    case = {
        "domain": {"cells": [64, 64], "size": [1, 1]},
        "fluid": {"solver": solver, "density": 1, "viscosity": 0.02},
        "time": {"dt": 5e-4, "steps": steps},
    }
    simulation = chordae.Simulation(case, [band], threads=threads)
    lengths = simulation.elements("band", "spring", "rest_length")

    def contract(now: chordae.Simulation) -> None:
        now.update("band", "spring", rest_length=lengths * abs(np.cos(np.pi * now.time)))

    simulation.advance(100, contract)
    plain = timed(clock, lambda: simulation.advance(steps))
    steered = timed(clock, lambda: simulation.advance(steps, contract))
    return plain / steps, (steered - plain) / steps


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--turns", type=int, default=9)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, which other work disturbs less")
    options = parser.parse_args()
    clock = cpu_seconds if options.cpu else time.perf_counter
    turns = range(options.turns)

    rows = []
    for name, (model, keys) in CASES.items():
        script_over_command(clock, model, keys | {"time.steps": 1}, options.threads)
        rows.append([name, spread([script_over_command(clock, model, keys, options.threads) for _ in turns])])
    print(table(["Run", "Script / command"], rows))

    rows = []
    for solver in ("upwind", "midpoint"):
        found = [step_and_callback(clock, solver, options.threads) for _ in turns]
        step, added = (f"{1e6 * statistics.median(seconds):.0f} µs" for seconds in zip(*found))
        rows.append([f"`{solver}`", step, added, spread([added / step for step, added in found])])
    print(table(["Solver", "A step", "The callback adds", "Its share of a step"], rows))


if __name__ == "__main__":
    main()
