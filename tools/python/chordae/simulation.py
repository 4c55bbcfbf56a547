"""A simulation: stepping it, reading it, and changing it between steps."""

import datetime
import json
import math
import operator
import os
import signal
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _engine, _ranks, _signals
from ._arrays import Floats
from .errors import InputError
from .results import Results
from .state import Grid, State
from .structure import Force, Structure

Case = str | os.PathLike[str] | Mapping[str, Any]
Callback = Callable[["Simulation"], object]


class _Calls(NamedTuple):
    before_step: Callable[[], object] | None
    reads_pressure: bool
    forces: list[tuple[str, Callable[[bytearray, bytearray, float], Floats]]]
    handles_signals: bool


class _Options(NamedTuple):
    out: Path
    resume: bool
    overwrite: bool
    max_wall_time: datetime.timedelta | None
    report: bool
    quiet: bool


def models() -> dict[str, str]:
    """The built-in models' names, each with what it is."""
    return dict(_engine.models())


def _whole_number(name: str, value: Any, least: int) -> int:
    try:
        if least <= operator.index(value) < 2**63:
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a whole number from {least} up, not {value!r}")


def _load(case: Case, overrides: Mapping[str, Any]) -> _engine.Job:
    if not isinstance(overrides, Mapping):
        raise InputError("overrides must be a dict, such as {'time.steps': 20}")
    if isinstance(case, Mapping):
        return _engine.Job.from_keys(case, list(overrides.items()))
    if isinstance(case, str | os.PathLike):
        return _engine.Job.load(case, list(overrides.items()))
    raise InputError(f"a case is a path, a model's name or a dict of tables, not {type(case).__name__}")


def _in_engines_terms(name: str, force: Force, dimension: int) -> Callable[[bytearray, bytearray, float], Floats]:
    def call(positions: bytearray, velocities: bytearray, time: float) -> Floats:
        at = _arrays.vectors_from(positions, dimension)
        returned = force(at, _arrays.vectors_from(velocities, dimension), time)
        if returned is None:
            raise InputError(f"structure `{name}`: its force returned nothing; return [points, dimension]")
        forces = _arrays.numbers(f"structure `{name}`, at time {time:g}: its force", returned)
        if forces.shape != at.shape:
            raise InputError(f"structure `{name}`: its force has the shape {forces.shape}, and must be {at.shape}")
        return _arrays.with_z(forces)

    return call


class Simulation(State):
    """Structures in a fluid, and their motion through time.

    Under `mpirun` the ranks share it. Every rank must make the same calls, and gets every array whole.

    Args:
        case: A case file's path, a built-in model's name, or a dict of a case file's tables.
        structures: Structures beyond the case's own.
        overrides: Keys to replace, as the command's `--set` names them: `{"time.steps": 20}`.
        threads: Threads in each rank. By default, the rank's share of the cores; or 1, if it is `alone`.
        alone: Run on this rank only, so that each rank can have a simulation of its own.
    """

    def __init__(
        self,
        case: Case,
        structures: Iterable[Structure] | Structure = (),
        *,
        overrides: Mapping[str, Any] | None = None,
        threads: int | None = None,
        alone: bool = False,
    ) -> None:
        if not alone:
            _ranks.join()
        given = [structures] if isinstance(structures, Structure) else list(structures)
        for structure in given:
            if not isinstance(structure, Structure):
                raise InputError(f"structures must be of chordae.Structure, not {type(structure).__name__}")
        job = _load(case, overrides or {})
        self._dimension = job.dimension
        self._forces = [
            (structure.name, _in_engines_terms(structure.name, force, job.dimension))
            for structure in given
            for force in structure._forces
        ]
        if self._forces and job.estimates_dt:
            raise InputError(
                f"time.dt: the estimate of a stable step cannot see the force on `{self._forces[0][0]}`; give a number"
            )
        if threads is not None:
            threads = _whole_number("threads", threads, 1)
        self._engine = _engine.Engine(job, [structure._build(job) for structure in given], threads, bool(alone))
        self._element_shapes: dict[tuple[str, str, str], tuple[int, int]] = {}

    def __repr__(self) -> str:
        cells = "×".join(map(str, self._grid.cells[: self.dimension]))
        return f"<chordae.Simulation on {cells} cells, at step {self.step}, time {self.time:g}>"

    def _calls(self, before_step: Callback | None, reads_pressure: bool) -> _Calls:
        if before_step is None:
            return _Calls(None, False, self._forces, _signals.are_handled_here())
        if not callable(before_step):
            raise InputError(f"before_step must be a function of the simulation, not {type(before_step).__name__}")
        return _Calls(lambda: before_step(self), bool(reads_pressure), self._forces, _signals.are_handled_here())

    def advance(self, steps: int = 1, before_step: Callback | None = None, *, reads_pressure: bool = False) -> None:
        """Takes some time steps, and writes nothing. It may go past the case's end.

        Args:
            steps: How many.
            before_step: Called with the simulation before each step. It may read and change it.
            reads_pressure: Whether that calls `pressure`, which every step must then find.

        Raises:
            UnstableError: If the run blows up.
        """
        steps = _whole_number("steps", steps, 0)
        runs_python = before_step is not None or self._forces
        with _signals.Deferred(self._engine, (signal.SIGINT,) if runs_python else ()) as reasons:
            reasons.add(self._engine.advance(steps, self._calls(before_step, reads_pressure)))

    def run(
        self,
        out: str | os.PathLike[str] = "out",
        before_step: Callback | None = None,
        resume: bool = False,
        *,
        overwrite: bool = False,
        max_wall_time: float | datetime.timedelta | None = None,
        reads_pressure: bool = False,
        report: bool = True,
        quiet: bool = False,
    ) -> Results:
        """Steps from where it is to the case's end, and writes what `chordae run` would.

        Ctrl-C, SIGTERM and SIGUSR1 stop it with a checkpoint. The first two then end the script.

        Args:
            out: The output folder.
            before_step: Called with the simulation before each step. It may read and change it.
            resume: Go on from the newest checkpoint in the folder, if there is one, in place of the present state.
            overwrite: Replace any results in the folder.
            max_wall_time: Stop with a checkpoint before so many seconds have passed.
            reads_pressure: Whether `before_step` calls `pressure`, which every step must then find.
            report: Write `report.html` when the run finishes.
            quiet: Print warnings only, and no progress.

        Raises:
            UnstableError: If the run blows up. The output up to there is kept.
        """
        if resume and overwrite:
            raise InputError("give resume=True or overwrite=True, not both")
        if max_wall_time is not None and not isinstance(max_wall_time, datetime.timedelta):
            seconds = _arrays.rows("max_wall_time", max_wall_time, 1, 1, self.dimension).item()
            max_wall_time = datetime.timedelta(seconds=math.copysign(min(abs(seconds), 1e12), seconds))
        if max_wall_time is not None and max_wall_time < datetime.timedelta():
            raise InputError("max_wall_time must not be negative")
        # Whole, so that a callback that changes the working folder does not move the output.
        folder = Path(out).absolute()
        options = _Options(folder, bool(resume), bool(overwrite), max_wall_time, bool(report), bool(quiet))
        with _signals.Deferred(self._engine, (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)) as reasons:
            reasons.add(self._engine.run(options, self._calls(before_step, reads_pressure)))
        return Results(folder)

    def stop(self) -> None:
        """From a callback or another thread: ends `advance` or `run` after the step. A run writes a checkpoint."""
        self._engine.stop(_signals.ASKED)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self._dimension

    @property
    def step(self) -> int:
        """The steps taken so far."""
        return self._engine.clock()[0]

    @property
    def time(self) -> float:
        """The time reached so far."""
        return self._engine.clock()[1]

    @property
    def dt(self) -> float:
        """The time step."""
        return self._engine.clock()[2]

    @property
    def _grid(self) -> Grid:
        return Grid(*self._engine.grid())

    @property
    def structures(self) -> list[str]:
        """The structures' names."""
        return self._engine.structures()

    @property
    def fields(self) -> list[str]:
        """The names that `field` takes."""
        return self._engine.field_names()

    def field(self, name: str) -> Floats:
        """One of the fluid's `fields`, on the whole grid: [z, y, x], or for a vector [z, y, x, 3]."""
        shape = tuple(reversed(self._grid.cells))
        values = np.frombuffer(self._engine.field(name))
        return values.reshape(shape if values.size == math.prod(shape) else (*shape, 3))

    def positions(self, structure: str) -> Floats:
        """Where a structure's points are, as [points, dimension]: in input order, and not wrapped into the box."""
        return _arrays.vectors_from(self._engine.motion(structure)[0], self._dimension)

    def velocities(self, structure: str) -> Floats:
        """The velocities of a structure's points, as [points, dimension]."""
        return _arrays.vectors_from(self._engine.motion(structure)[1], self._dimension)

    def velocity_at(self, places: ArrayLike) -> Floats:
        """The fluid's velocity at some places, [places, dimension], as a structure there would feel it."""
        at = _arrays.places("places", places)
        if at.shape[1] != self._dimension:
            raise InputError(f"places has the shape {at.shape}, and the case is {self._dimension}D")
        return _arrays.vectors_from(self._engine.velocity_at(_arrays.with_z(at)), self._dimension)

    def readings(self) -> dict[str, float]:
        """The instruments as they read now: every column of the series after the step and the time."""
        return dict(self._engine.readings())

    def _element_shape(self, of: tuple[str, str, str]) -> tuple[int, int]:
        """How many elements have a field, and its width."""
        if of not in self._element_shapes:
            numbers = np.frombuffer(self._engine.elements(of)).size
            count = self._engine.element_count(*of[:2])
            self._element_shapes[of] = (count, numbers // count)
        return self._element_shapes[of]

    def elements(self, structure: str, material: str, field: str) -> Floats:
        """One field of a material's elements, in input order: [elements], or for a vector [elements, dimension]."""
        of = (structure, material, field)
        count, width = self._element_shape(of)
        values = np.frombuffer(self._engine.elements(of))
        if width == 1:
            return values
        rows = values.reshape(count, width)
        return rows[:, :2].copy() if width == 3 and self._dimension == 2 and not rows[:, 2].any() else rows

    def update(self, structure: str, material: str, /, **fields: ArrayLike) -> None:
        """Sets fields of a material's elements, such as a spring's `rest_length` or a tether's `target`.

        Each is one value for all, or one for each element in input order. Checkpoints keep the change.
        """
        changes = []
        for field, values in fields.items():
            of = (structure, material, field)
            count, width = self._element_shape(of)
            if width == 1 and _arrays.is_ready(values, count):
                changes.append((of, values))
                continue
            try:
                changes.append((of, _arrays.rows(field, values, count, width, self._dimension)))
            except InputError as fault:
                raise InputError(f"structure `{structure}`, material `{material}`: {fault}") from None
        for of, rows in changes:
            self._engine.set_elements(of, rows)

    def update_source(self, name: str, /, **keys: float | Mapping[str, float]) -> None:
        """Sets numbers of a source, by their keys in a case: `rate=0.1`, or `windkessel={"resistance": 80}`.

        Each holds until it is set again, and checkpoints keep it.
        """
        for key, value in keys.items():
            if isinstance(value, Mapping):
                self.update_source(name, **{f"{key}.{inner}": number for inner, number in value.items()})
            else:
                self._engine.set_source(name, key, _arrays.rows(key, value, 1, 1, self._dimension).item())

    def store(self, name: str, value: Any) -> None:
        """Keeps a callback's state in the simulation, so that it goes into checkpoints, and back with a step.

        It may be anything that JSON holds. An array comes back as lists.
        """
        try:
            text = json.dumps(value, default=lambda array: array.tolist())
        except (AttributeError, TypeError, ValueError) as fault:
            raise InputError(f"the state `{name}` must be what JSON holds, or arrays: {fault}") from None
        self._engine.store(name, text)

    def stored(self, name: str, default: Any = None) -> Any:
        """What was last given to `store` under this name, or else `default`."""
        text = self._engine.stored(name)
        return json.loads(text) if text else default
