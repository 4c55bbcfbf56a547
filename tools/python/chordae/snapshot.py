"""One snapshot of a run, read from its file as it is asked for."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Floats, Indices
from ._libraries import optional
from .errors import InputError
from .state import Grid, State

_FORMAT = "chordae snapshot"
_NEWEST_VERSION = 1

# meshio's names for the cells with which a structure is drawn, by their count of points.
_CELLS = {1: "vertex", 2: "line", 3: "triangle", 4: "tetra"}

# The corners of a cell of the grid, as steps along z, y and x, in VTK's order.
_CORNERS = [(0, 0, 0), (0, 0, 1), (0, 1, 1), (0, 1, 0), (1, 0, 0), (1, 0, 1), (1, 1, 1), (1, 1, 0)]


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[Any]:
    try:
        with optional("h5py").File(path, "r") as file:
            yield file
    except (OSError, KeyError) as fault:
        raise InputError(f"{path}: cannot be read: {fault}; restore it, or run the case again") from None


class Snapshot(State):
    """The fluid and the structures at one step. `Results.snapshots` lists those of a run."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"<chordae.Snapshot {self.path}>"

    @functools.cached_property
    def _attributes(self) -> dict[str, Any]:
        with _reading(self.path) as file:
            attributes = dict(file.attrs)
        kind = attributes.get("format")
        if (kind.decode(errors="replace") if isinstance(kind, bytes) else kind) != _FORMAT:
            raise InputError(f"{self.path}: is not a snapshot of chordae's")
        if attributes["version"] > _NEWEST_VERSION:
            raise InputError(f"{self.path}: has format version {attributes['version']}; upgrade chordae")
        return attributes

    def _names(self, group: str) -> list[str]:
        with _reading(self.path) as file:
            return list(file.get(group, ())) if self._attributes else []

    def _read(self, group: str, name: str, dataset: str) -> Floats:
        names = self._names(group)
        if name not in names:
            has = f"the choices are: {', '.join(names)}" if names else "see `fields` in the case's [output]"
            raise InputError(f"{self.path}: has no `{name}` in its {group}; {has}")
        with _reading(self.path) as file:
            path = f"{group}/{name}{dataset}"
            if path not in file:
                raise InputError(f"{self.path}: has no {path}; see `fields` in the case's [output]")
            values: Floats = file[path][...]
        return values

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return int(self._attributes["dimension"])

    @property
    def step(self) -> int:
        """The steps that the run had taken."""
        return int(self._attributes["step"])

    @property
    def time(self) -> float:
        """The time that it had reached."""
        return float(self._attributes["time"])

    @property
    def _grid(self) -> Grid:
        if not self.fields:
            raise InputError(f"{self.path}: has none of the fluid; see `fields` in the case's [output]")
        first = self.fields[0]
        with _reading(self.path) as file:
            fluid = file["fluid"]
            cells = list(reversed(fluid[first].shape[:3]))
            return Grid(cells, fluid.attrs["origin"].tolist(), float(fluid.attrs["spacing"]))

    @property
    def structures(self) -> list[str]:
        """The structures' names."""
        return self._names("structures")

    @property
    def fields(self) -> list[str]:
        """The names that `field` takes."""
        return self._names("fluid")

    def field(self, name: str) -> Floats:
        """One of the fluid's `fields`, as it was stored: [z, y, x], or for a vector [z, y, x, 3]."""
        return self._read("fluid", name, "")

    def positions(self, structure: str) -> Floats:
        """Where a structure's points were, as [points, dimension]: in input order, and not wrapped into the box."""
        return self._read("structures", structure, "/position")

    def velocities(self, structure: str) -> Floats:
        """The velocities of a structure's points, as [points, dimension]."""
        return self._read("structures", structure, "/velocity")

    def forces(self, structure: str) -> Floats:
        """The forces of a structure's points on the fluid, if the case's `output.fields` has "forces"."""
        return self._read("structures", structure, "/force")

    def _cells(self, structure: str, points: int) -> Indices:
        """How the run draws a structure; or its points alone, if the snapshot has been parted from that file."""
        path = self.path.with_name("structures.h5")
        if not path.exists():
            return np.arange(points).reshape(-1, 1)
        with _reading(path) as file:
            return np.asarray(file[f"structures/{structure}/drawing"], dtype=np.int64)

    def _point_data(self) -> dict[str, Floats]:
        """Each field with a row for each place, x varying fastest."""
        fields = {name: self.field(name) for name in self.fields}
        return {name: values.reshape(-1, *values.shape[3:]) for name, values in fields.items()}

    def to_meshio(self, structure: str | None = None) -> Any:
        """A structure with its velocity, as a `meshio.Mesh`; or with no name, the fluid's grid with its fields."""
        meshio = optional("meshio")
        if structure is not None:
            points = _arrays.with_z(self.positions(structure))
            cells = self._cells(structure, len(points))
            velocity = _arrays.with_z(self.velocities(structure))
            return meshio.Mesh(points, [(_CELLS[cells.shape[1]], cells)], point_data={"velocity": velocity})
        z, y, x = np.meshgrid(*reversed(self.coordinates), indexing="ij")
        numbers = np.arange(x.size).reshape(x.shape)
        depth, height, width = (count - 1 for count in x.shape)
        if self.dimension == 2:
            depth = 1
        corners = [numbers[k : k + depth, j : j + height, i : i + width] for k, j, i in _CORNERS[: 2**self.dimension]]
        cells = np.column_stack([corner.ravel() for corner in corners])
        points = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
        return meshio.Mesh(points, [("quad" if self.dimension == 2 else "hexahedron", cells)], self._point_data())

    def to_pyvista(self, structure: str | None = None) -> Any:
        """A structure with its velocity, as a `pyvista.UnstructuredGrid`; or with no name, the fluid's `ImageData`."""
        pyvista = optional("pyvista")
        if structure is None:
            grid = self._grid
            image = pyvista.ImageData(dimensions=grid.cells, spacing=[grid.spacing] * 3, origin=grid.origin)
            image.point_data.update(self._point_data())
            return image
        points = _arrays.with_z(self.positions(structure))
        cells = self._cells(structure, len(points))
        body = pyvista.UnstructuredGrid({pyvista.CellType[_CELLS[cells.shape[1]].upper()]: cells}, points)
        body.point_data["velocity"] = _arrays.with_z(self.velocities(structure))
        return body
