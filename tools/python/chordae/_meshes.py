"""meshio's meshes, read through a file so that they are tidied, labelled and refined just as any other is."""

import contextlib
import html
import os
import tempfile
from typing import Any

import numpy as np

from . import _arrays, _engine
from ._libraries import optional
from .errors import InputError


def _plain(values: Any) -> Any:
    """A copy of an array that VTK's files can hold."""
    array = np.array(values, dtype=np.int64 if np.asarray(values).dtype.kind in "biu" else np.float64)
    return array.reshape(len(array), -1) if array.ndim > 2 else array


class Mesh:
    """A copy of a `meshio.Mesh`."""

    def __init__(self, mesh: Any) -> None:
        meshio = optional("meshio")
        if not isinstance(mesh, meshio.Mesh):
            raise InputError(f"give a meshio.Mesh, not {type(mesh).__name__}")
        points = _arrays.with_z(_arrays.places("points", mesh.points))
        kept = [index for index, block in enumerate(mesh.cells) if len(block)]
        blocks = [mesh.cells[index] for index in kept]
        if not blocks:
            raise InputError("its mesh has no cells")
        # meshio puts the names of arrays into XML as they are.
        self.mesh = meshio.Mesh(
            points,
            [(block.type, _arrays.tuples(block.type, block.data, len(points))) for block in blocks],
            point_data={html.escape(name): _plain(values) for name, values in mesh.point_data.items()},
            cell_data={
                html.escape(name): [_plain(values[index]) for index in kept] for name, values in mesh.cell_data.items()
            },
        )
        self.dimension = max(block.dim for block in blocks)
        # meshio has the number and the dimension of each of Gmsh's physical groups here.
        groups = mesh.field_data if "gmsh:physical" in mesh.cell_data else {}
        self.groups = {name: (int(group[0]), int(group[1])) for name, group in groups.items()}

    def read(self, job: _engine.Job, keys: dict[str, Any]) -> _engine.Body:
        """The structure that the `keys` of a mesh file make of it."""
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "mesh.vtu")
            optional("meshio").write(path, self.mesh, compression=None)
            try:
                body = job.read_structure(keys | {"file": path})
            except InputError as fault:
                raise InputError(str(fault).replace(path, "its mesh")) from None
        if keys.get("label_array") in (None, "gmsh:physical"):
            self._name_groups(body, job.dimension)
        return body

    def _name_groups(self, body: _engine.Body, space: int) -> None:
        prefixes = {0: "points", 1: "lines", space - 1: "surface", self.dimension: "cells"}
        for name, (number, dimension) in self.groups.items():
            if name in ("points", "cells", "triangles"):
                continue
            # A group with no cells has no set.
            with contextlib.suppress(InputError):
                arity, nodes = body.tuples([f"{prefixes.get(dimension)}_{number}"])
                body.name_set(name.replace("/", "_"), arity, np.frombuffer(nodes, np.uint32).astype(np.int64))
