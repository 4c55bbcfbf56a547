"""What can be counted here of a step on more cores than this machine has, and a projection from those counts."""

import json
import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from pages import CHORDAE, execute, overrides, table
from scaling import partition
from timing import Case, bench, fluid, run

THREADS = 64
HEART = ("heart", "model.detail=full", "model.cube=true")
FINE_HEART = (*HEART, "model.cell_size=0.0625")
# By the phases of `chordae bench --tasks`.
PHASES = {
    "Predict the positions": ["move_material"],
    "Forces": ["compute_material_force"],
    "Bin": ["bin_points"],
    "Spread": ["spread_force", "pack_force_cubes", "send_force_cubes", "update_force_slabs"],
    "Advect and transform": ["fft"],
    "Solve, with the Windkessels": ["solve", "taps_and_sources"],
    "Transform back": ["inverse_fft"],
    "Halos": ["copy_fluid_velocity"],
    "Fill the cubes": ["pack_velocity_cubes", "send_velocity_cubes", "unpack_velocity_cubes"],
    "Interpolate": ["interpolate_velocity"],
}
OF_FLUID = ["fft", "solve", "taps_and_sources", "inverse_fft", "copy_fluid_velocity"]
BYTES_A_CUBE = 8 * 3 * 4**3
# Assumed, not measured: the seconds to start and end one loop on all the threads.
LOOP_SECONDS = 1e-5


@dataclass
class Layout:
    """What the busiest rank does in a step of the fluid."""

    ranks: list[int]
    messages: int
    bytes: int
    cells: int
    default: bool


@dataclass
class Tasks:
    """Some phases' loops and tasks; their seconds outside the loops and in them; and the loops' on all the threads."""

    loops: int = 0
    tasks: int = 0
    serial: float = 0.0
    parallel: float = 0.0
    span: float = 0.0

    def __add__(self, other: "Tasks") -> "Tasks":
        return Tasks(*(own + more for own, more in zip(vars(self).values(), vars(other).values(), strict=True)))

    def on_threads(self, share: float) -> float:
        """The seconds for a rank that has this `share` of the work."""
        return share * (self.serial + self.span) + self.loops * LOOP_SECONDS


def layouts(case: Case, ranks: int, threads: int = 1) -> list[Layout]:
    flags = [f"--layouts={ranks}", f"--threads={threads}"]
    return [Layout(**found) for found in json.loads(execute([CHORDAE, "bench", case[0], *overrides(case[1:]), *flags]))]


@cache
def census(case: tuple[str, ...]) -> dict[str, Tasks]:
    flags = [f"--tasks={THREADS}", "--threads=1", "--repeats=12", "--json"]
    phases = json.loads(execute([CHORDAE, "bench", case[0], *overrides(case[1:]), *flags]))
    return {phase.pop("name"): Tasks(**phase) for phase in phases}


def together(phases: dict[str, Tasks], names: list[str]) -> Tasks:
    return sum((phases[name] for name in names), Tasks())


def tasks_row(name: str, found: Tasks) -> list[object]:
    seconds = found.serial + found.parallel
    busy = f"{found.parallel / found.span:.0f}" if found.loops else ""
    return [name, f"{1e3 * seconds:.1f}", found.loops, f"{found.tasks:,}", busy, f"{found.serial / seconds:.1%}"]


def tasks() -> str:
    heart = census(HEART)
    rows = [tasks_row(name, together(heart, names)) for name, names in PHASES.items()]
    rows.append(tasks_row("**The heart's step**", heart["total"]))
    rows.append(tasks_row("The `fiber-wall`'s, under `upwind`", census(("fiber-wall",))["total"]))
    rows.append(
        tasks_row("The `cylinder`'s, under `gm`", census(("cylinder", "model.cells=128", "fluid.solver=gm"))["total"])
    )
    imbalance = partition(HEART, 32).methods["METIS"][0]
    return (
        table(["At 128³", "ms", "Loops", "Tasks", f"Threads busy, of {THREADS}", "Serial"], rows)
        + f"\nOn 32 ranks, the busiest has {imbalance:.1f}% more of that heart's [counted work](scaling.md) than the mean.\n"
    )


def network() -> tuple[float, float]:
    """The seconds for a message and for a byte, between two ranks of this machine."""
    counts = []
    times = []
    for cells, shape in ((cells, shape) for cells in (8, 16, 32, 64, 128) for shape in ([1, 1, 2], [1, 2, 1])):
        case = [*fluid("upwind", cells), f"parallel.ranks={shape}"]
        counts += [[layout.messages, layout.bytes] for layout in layouts(case, 2) if layout.ranks == shape]
        times.append(bench(case, ranks=2, repeats=3).seconds(["transpose", "copy_fluid_velocity"]))
    # Least squares on the relative error, so that the small runs count too.
    latency, per_byte = np.linalg.lstsq(np.array(counts) / np.array(times)[:, None], np.ones(len(times)))[0]
    return float(latency), float(per_byte)


@dataclass
class Machine:
    latency: float
    per_byte: float
    collectives: float

    def step(self, case: tuple[str, ...], scale: int, ranks: int) -> list[object]:
        """A row of the projection, for a heart whose grid is `scale` times as fine as the one that was timed."""
        phases = census(HEART)
        [layout] = [layout for layout in layouts(case, ranks, THREADS) if layout.default]
        [whole] = layouts(HEART, 1)
        parts = partition(case, ranks)
        all_work = 32 * partition(HEART, 32).mean["work"]
        of_points = [name for name in phases if name not in [*OF_FLUID, "total"]]
        in_fluid = together(phases, OF_FLUID).on_threads(layout.cells / whole.cells)
        in_points = together(phases, of_points).on_threads(parts.most["work"] / all_work)
        # The Windkessels' pressures take one more exchange of the pressure's ends along z, there and back.
        along_z = layout.ranks[2]
        ends = 2 * 2 * 8 * (128 * scale) ** 2 / layout.ranks[1] * (along_z - 1) / along_z
        peers = parts.most["peers sent to"] + parts.most["peers served"]
        messages = layout.messages + 2 * (along_z - 1) + peers + self.collectives * math.log2(ranks)
        sent = layout.bytes + ends + 2 * BYTES_A_CUBE * parts.most["cubes sent"]
        seconds = [in_fluid, in_points, messages * self.latency + sent * self.per_byte]
        shape = "×".join(map(str, layout.ranks))
        return [
            f"{128 * scale}³",
            f"{parts.points:,}",
            f"{ranks * THREADS:,}",
            shape,
            *(f"{1e3 * part:.1f}" for part in [*seconds, sum(seconds)]),
        ]


def projection() -> str:
    quiet = ["time.steps=4", "output.every=0", "output.series_every=100", "checkpoint.at_end=false"]
    collectives = run(["heart", *quiet], ranks=2)["busiest_rank_per_step"]["collectives"]
    machine = Machine(*network(), collectives)
    rows = [machine.step(HEART, 1, ranks) for ranks in (4, 16, 64)]
    rows += [machine.step(FINE_HEART, 2, ranks) for ranks in (16, 64)]
    return (
        f"Between two ranks of this machine a message takes {1e6 * machine.latency:.1f} µs, and {1e-9 / machine.per_byte:.1f} GB "
        f"pass in a second, with their packing. A step has {collectives:.0f} collectives.\n\n"
    ) + table(["Grid", "Points", "Cores", "Ranks", "Fluid, ms", "Structures, ms", "Messages, ms", "Step, ms"], rows)
