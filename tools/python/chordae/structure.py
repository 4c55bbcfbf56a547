"""Structures, from arrays, files and meshes."""

import contextlib
import copy
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _engine
from ._arrays import Floats, Indices
from ._elements import Elements
from ._meshes import Mesh
from .errors import InputError

Force = Callable[[Floats, Floats, float], ArrayLike]
"""From a structure's positions, its velocities and the time, to the force on each of its points."""

Points = ArrayLike | str | Sequence[str]
"""Rows of point indices, a flat list of single points, a mask of points, or the names of sets."""

_FORMATS = {f".{name}": name for name in ("stl", "obj", "ply", "vtk", "vtu", "vtp", "msh")}
_FORMATS |= {".node": "tetgen", ".ele": "tetgen", ".h5": "native"}


@contextlib.contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise InputError(f"{place}: {fault}") from None


class Structure:
    """An elastic body: points, joined by elements of any materials. A point with no elements is a passive marker.

    It keeps copies of the arrays that it is given, and can be used in any number of simulations.

    Args:
        name: What the output and the case call it.
        positions: Its points, as [points, dimension].
    """

    _positions: Floats | None

    def __init__(self, name: str, positions: ArrayLike) -> None:
        self._begin(name)
        with _blaming(self._title):
            self._positions = _arrays.places("positions", positions)

    def _begin(self, name: str) -> None:
        if not isinstance(name, str):
            raise InputError(f"a structure's name comes first, and is a string, not {type(name).__name__}")
        self.name = name
        self._positions = None
        self._file_keys: dict[str, Any] = {}
        self._mesh: Mesh | None = None
        self._sets: dict[str, Indices] = {}
        self._elements: list[Elements] = []
        self._anchors: list[Indices | list[str]] = []
        self._forces: list[Force] = []

    @classmethod
    def from_file(cls, name: str, path: str | os.PathLike[str], format: str | None = None, **keys: Any) -> Self:
        """A structure from a file, with the sets and materials that its format gives.

        It is read when a simulation is made, since a mesh is refined to suit the grid.

        Args:
            name: What the output and the case call it.
            path: The file; for IBAMR and IB2d, the files' common stem.
            format: As in a case file. By default the extension tells, if it is that of a mesh or `.h5`.
            **keys: The format's own keys, such as `scale`, `shift` and `spacing`.
        """
        structure = cls.__new__(cls)
        structure._begin(name)
        format = format or _FORMATS.get(Path(path).suffix.lower())
        if format is None:
            raise InputError(f"{path}: give its `format`, such as 'ibamr', 'ib2d-python' or 'ib2d-matlab'")
        structure._file_keys = copy.deepcopy(keys) | {"file": os.path.abspath(path), "format": format}
        return structure

    @classmethod
    def from_meshio(cls, name: str, mesh: Any, **keys: Any) -> Self:
        """A structure from a `meshio.Mesh`, with the sets and arrays that it would have from a `.vtu` file.

        Gmsh's physical groups keep their names. For other named sets of cells, call `mesh.cell_sets_to_data()` first.

        Args:
            name: What the output and the case call it.
            mesh: A volume, a surface, or in 2D a region.
            **keys: As for a mesh file. `spacing=math.inf` keeps its own cells.
        """
        structure = cls.from_file(name, "mesh.vtu", **keys)
        with _blaming(structure._title):
            structure._mesh = Mesh(mesh)
        return structure

    @property
    def _title(self) -> str:
        return f"structure `{self.name}`"

    def __repr__(self) -> str:
        materials = ", ".join(elements.material for elements in self._elements) or "no materials added"
        points = "from a file or mesh" if self._positions is None else f"{len(self._positions)} points"
        return f"<chordae.Structure {self.name!r}: {points}; {materials}>"

    def _indices(self, name: str, points: Any) -> Indices:
        return _arrays.tuples(name, points, None if self._positions is None else len(self._positions))

    def _indices_or_sets(self, name: str, points: Points) -> Indices | list[str]:
        if isinstance(points, str):
            return [points]
        if isinstance(points, list | tuple) and points and all(isinstance(part, str) for part in points):
            return [str(part) for part in points]
        return self._indices(name, points)

    def add(self, material: str, on: Points, /, **keys: Any) -> Self:
        """Joins points with elements of a material, and returns the structure.

        Args:
            material: Any `type` that a case file may name, such as "spring" or "solid".
            on: The points of each element, as [elements, points in each]; or the name of a set.
            **keys: The material's keys, as in a case file. One that names a field of its elements may have a value
                for each. `point` is a dict of local properties, each of which may have a value for each point.
        """
        dimension = 2 if self._positions is None else self._positions.shape[1]
        with _blaming(f"{self._title}, material `{material}`"):
            self._elements.append(Elements(material, self._indices_or_sets("nodes", on), keys, dimension))
        return self

    def name_set(self, name: str, points: ArrayLike) -> Self:
        """Names some points or tuples of them, for `add` and for the case's instruments. Returns the structure.

        The set "triangles" is what the output draws.
        """
        with _blaming(self._title):
            self._sets[name] = self._indices(name, points)
        return self

    def anchor(self, points: Points) -> Self:
        """Fixes points in place, and returns the structure. The fluid does not feel them, nor any force on them."""
        with _blaming(self._title):
            self._anchors.append(self._indices_or_sets("anchor", points))
        return self

    def add_force(self, force: Force) -> Self:
        """Adds a force of your own, and returns the structure.

        `force(positions, velocities, time)` returns [points, dimension]: forces, not force densities. It is called
        in each step, where and when the materials' forces are taken, with the whole structure on every rank.
        """
        if not callable(force):
            raise InputError(f"{self._title}: a force is a function of the positions, the velocities and the time")
        self._forces.append(force)
        return self

    def _build(self, job: _engine.Job) -> _engine.Body:
        with _blaming(self._title):
            body = self._points(job)
            for name, tuples in self._sets.items():
                body.name_set(name, tuples.shape[1], tuples)
            for points in self._anchors:
                if isinstance(points, list):
                    points = np.frombuffer(body.tuples(points)[1], dtype=np.uint32).astype(np.int64)
                body.anchor(points)
        for number, elements in enumerate(self._elements):
            with _blaming(f"{self._title}, material `{elements.material}`"):
                elements.add_to(body, job, number)
        return body

    def _points(self, job: _engine.Job) -> _engine.Body:
        if self._positions is not None:
            if self._positions.shape[1] < job.dimension:
                raise InputError(f"positions has the shape {self._positions.shape}, and the case is 3D")
            return _engine.Body(self.name, _arrays.with_z(self._positions))
        keys = self._file_keys | {"name": self.name}
        return job.read_structure(keys) if self._mesh is None else self._mesh.read(job, keys)
