#!/usr/bin/env python3
"""Writes the meshes of the cases in solids/, in Gmsh's format: solid_meshes.py FOLDER"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Cells = NDArray[np.int64]

# Gmsh's number for a type of element, by its dimension and its count of corners.
TYPES = {(0, 1): 15, (1, 2): 1, (2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5, (3, 6): 6}


@dataclass
class Mesh:
    points: Array
    # Each part's dimension and cells. The first part is the one that `fibers` is for.
    parts: dict[str, tuple[int, Cells]] = field(default_factory=dict)
    fibers: Array | None = None

    def text(self) -> str:
        def section(name: str, rows: list[str], head: str = "") -> str:
            return "\n".join([f"${name}", f"{head}{len(rows)}", *rows, f"$End{name}\n"])

        def numbered(rows: list[list[float]]) -> list[str]:
            return [" ".join(map(str, [number, *row])) for number, row in enumerate(rows, 1)]

        names = []
        elements = []
        for tag, (name, (dimension, cells)) in enumerate(self.parts.items(), 1):
            names.append(f'{dimension} {tag} "{name}"')
            elements += [[TYPES[dimension, len(cell)], 2, tag, tag, *cell] for cell in (cells + 1).tolist()]
        points = np.pad(self.points, [(0, 0), (0, 3 - self.points.shape[1])])
        text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + section("PhysicalNames", names)
        text += section("Nodes", numbered(points.tolist())) + section("Elements", numbered(elements))
        if self.fibers is not None:
            text += section("ElementData", numbered(self.fibers.tolist()), '1\n"fibers"\n1\n0\n3\n0\n3\n')
        return text


def quadrilateral(corners: list[tuple[float, float]]) -> Mesh:
    """One cell, which chordae refines."""
    return Mesh(np.array(corners, dtype=float), {"body": (2, np.array([[0, 1, 2, 3]]))})


def box(size: tuple[float, float, float], counts: tuple[int, int, int]) -> Mesh:
    """A lattice of cubes, each of six tetrahedra."""
    axes = [np.linspace(0, length, count + 1) for length, count in zip(size, counts, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    index = np.arange(points.size // 3).reshape(points.shape[:3])
    strides = [stride // index.itemsize for stride in index.strides]
    paths = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
    cells = index[:-1, :-1, :-1].reshape(-1, 1, 1) + paths
    return Mesh(points.reshape(-1, 3), {"body": (3, cells.reshape(-1, 4))})


def ring(radii: tuple[float, float], spacing: float) -> Mesh:
    around = round(2 * np.pi * radii[1] / spacing)
    layers = round((radii[1] - radii[0]) / spacing)
    turns = np.exp(2j * np.pi * np.arange(around) / around)
    points = np.outer(np.linspace(*radii, layers + 1), turns).ravel()
    index = np.arange(len(points)).reshape(layers + 1, around)
    sides = np.stack([index, np.roll(index, -1, axis=1)], axis=-1)
    cells = np.concatenate([sides[:-1], sides[1:, :, ::-1]], axis=-1).reshape(-1, 4)
    parts = {"wall": (2, cells), "inside": (1, sides[0]), "outside": (1, sides[-1])}
    return Mesh(np.stack([points.real, points.imag], axis=-1), parts)


def stitch(lower: Cells, upper: Cells) -> list[list[int]]:
    """The triangles between two rings of evenly spaced points. A ring of one point is a pole."""
    triangles = []
    i = j = 0
    steps = [len(points) if len(points) > 1 else 0 for points in (lower, upper)]
    while i < steps[0] or j < steps[1]:
        edge = [lower[i % len(lower)], upper[j % len(upper)]]
        if j == steps[1] or (i < steps[0] and (i + 0.5) / steps[0] < (j + 0.5) / steps[1]):
            i += 1
            triangles.append([*edge, lower[i % len(lower)]])
        else:
            j += 1
            triangles.append([*edge, upper[j % len(upper)]])
    return triangles


def shell(profile: Callable[[Array, float], tuple[Array, Array]], thickness: float, spacing: float) -> Mesh:
    """Layers of wedges about z. `profile` gives the radius and z at a part of the way from the lower pole, and a depth."""
    fine = np.linspace(0, 1, 2001)
    arcs = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(profile(fine, 0.5))))])
    along = np.interp(np.linspace(0, arcs[-1], round(arcs[-1] / spacing) + 1), arcs, fine)
    counts = np.maximum(1, np.round(2 * np.pi * profile(along, 0.5)[0] / spacing)).astype(int)
    rings = np.split(np.arange(counts.sum()), np.cumsum(counts)[:-1])
    angles = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    triangles = np.array([triangle for lower, upper in pairwise(rings) for triangle in stitch(lower, upper)])

    layers = round(thickness / spacing)
    points = []
    for depth in np.linspace(0, 1, layers + 1):
        radius, z = profile(np.repeat(along, counts), depth)
        points.append(np.stack([radius * np.cos(angles), radius * np.sin(angles), z], axis=-1))
    starts = counts.sum() * np.arange(layers + 1).reshape(-1, 1, 1)
    sheets = starts + triangles
    wedges = np.concatenate([sheets[:-1], sheets[1:]], axis=-1).reshape(-1, 6)
    parts = {"wall": (3, wedges), "inside": (2, sheets[0]), "outside": (2, sheets[-1])}
    if counts[-1] > 1:
        rim = starts + np.stack([rings[-1], np.roll(rings[-1], -1)], axis=-1)
        parts["base"] = (2, np.concatenate([rim[:-1], rim[1:, :, ::-1]], axis=-1).reshape(-1, 4))
    return Mesh(np.concatenate(points), parts)


def sphere(radii: tuple[float, float], spacing: float) -> Mesh:
    def profile(along: Array, depth: float) -> tuple[Array, Array]:
        radius = radii[0] + depth * (radii[1] - radii[0])
        return radius * np.sin(np.pi * along), -radius * np.cos(np.pi * along)

    return shell(profile, radii[1] - radii[0], spacing)


def ventricle(spacing: float) -> Mesh:
    """Land's truncated ellipsoid in mm, with his fibers."""

    def profile(along: Array, depth: float) -> tuple[Array, Array]:
        short, long = 7 + 3 * depth, 17 + 3 * depth
        angle = along * np.arccos(-5 / long)
        return short * np.sin(angle), -long * np.cos(angle)

    mesh = shell(profile, 3, spacing)
    wedges = mesh.parts["wall"][1]
    layers = round(3 / spacing)
    depth = (np.repeat(np.arange(layers), len(wedges) // layers) + 0.5) / layers
    centres = mesh.points[wedges].mean(axis=1)
    outward = centres / np.stack([7 + 3 * depth, 7 + 3 * depth, 17 + 3 * depth], axis=-1) ** 2
    level = np.cross([0, 0, 1], centres)
    upward = np.cross(outward, level)
    level, upward = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (level, upward))
    helix = np.radians(90 - 180 * depth)[:, None]
    mesh.fibers = np.cos(helix) * level + np.sin(helix) * upward
    return mesh


def cook() -> Mesh:
    return quadrilateral([(2.6, 2), (7.4, 6.4), (7.4, 8), (2.6, 6.4)])


def block() -> Mesh:
    return quadrilateral([(10, 15), (30, 15), (30, 25), (10, 25)])


def beam(spacing: float) -> Mesh:
    across = 2 * round(0.5 / spacing)
    return box((10, 1, 1), (10 * across, across, across))


def flag(spacing: float) -> Mesh:
    """Turek and Hron's flag, from the cylinder's centre, for a grid of twice the `spacing`.

    The cylinder is a hoop a cell thick. It is drawn 0.3 cells in, since a tethered wall acts further out than it is.
    """
    along, across = round(0.4 / spacing), 2 * round(0.01 / spacing)
    points = np.stack(np.meshgrid(np.linspace(0.2, 0.6, along + 1), np.linspace(0.19, 0.21, across + 1)), axis=-1)
    index = np.arange(points.size // 2).reshape(points.shape[:2])
    cells = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1).reshape(-1, 4)
    hoop = ring((0.05 - 2.6 * spacing, 0.05 - 0.6 * spacing), spacing)
    parts = {
        "flag": (2, cells),
        "cylinder": (2, index.size + hoop.parts["wall"][1]),
        "tip": (0, np.array([[index[across // 2, -1]]])),
    }
    return Mesh(np.concatenate([points.reshape(-1, 2), hoop.points + 0.2]), parts)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    meshes = {
        "ring": ring((0.2, 0.3), 1 / 160),
        "sphere": sphere((0.2, 0.3), 1 / 80),
        "cook": cook(),
        "block": block(),
        "beam": beam(1 / 6),
        "ventricle": ventricle(0.75),
        "flag": flag(0.41 / 128),
        "cube": box((28, 28, 28), (14, 14, 14)),
    }
    for name, mesh in meshes.items():
        Path(sys.argv[1], f"{name}.msh").write_text(mesh.text())
