"""Structures from arrays, files and meshes, and what is said of bad ones."""

import math
from pathlib import Path

import chordae
import meshio
import numpy as np
import pytest
from chordae import InputError, Simulation, Structure
from samples import ANGLE, COUNT, ELLIPSE, LINKS, POINTS, STIFFNESS, band, case, ring, state

WHOLE = np.array([[4, 4], [5, 4], [5, 5], [4, 6]])
TRIPLES = np.column_stack([POINTS, np.roll(POINTS, -1), np.roll(POINTS, -2)])


@pytest.mark.parametrize(
    "form",
    [
        *(lambda a, kind=kind: a.astype(kind) for kind in ("u1", ">i2", "i4", "u8", "f2", "f4", ">f8", "g", "O")),
        np.asfortranarray,
        lambda a: a[::-1].copy()[::-1],
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        np.ma.array,
        np.ndarray.tolist,
    ],
)
def test_any_dtype_and_order_gives_the_same_run(form):
    def run(form):
        links = np.array([[0, 1], [1, 2], [2, 3]])
        body = Structure("band", form(WHOLE)).add("spring", form(links), stiffness=form(np.array([1, 2, 3])))
        simulation = Simulation(case(domain={"cells": [16, 16], "size": form(np.array([16, 16]))}), body)
        simulation.update("band", "spring", rest_length=form(np.array([2, 0, 1])))
        simulation.advance(2)
        return state(simulation)

    assert np.array_equal(run(form), run(np.array))


def test_fields_are_kept_in_input_order_whether_or_not_they_are_keys():
    shuffled = np.random.default_rng(1).permutation(COUNT)
    body = ring().add("fiber", LINKS[shuffled], stiffness=STIFFNESS, rest_length=0.01)
    body.add("fiber", LINKS[:2], stiffness=7, rest_length=[1, 2])
    body.add("tether", ANGLE < 1, stiffness=3, target=ELLIPSE[ANGLE < 1] + 0.1)
    body.add("beam", TRIPLES, stiffness=1, curvature=[0.5, 0])
    body.add("mass", "points", mass=STIFFNESS, stiffness=1, gravity=np.array([0, -1]))
    simulation = Simulation(case(), [body])
    assert np.array_equal(simulation.elements("band", "fiber", "stiffness"), [*STIFFNESS, 7, 7])
    assert np.array_equal(simulation.elements("band", "fiber", "rest_length"), [0.01] * COUNT + [1, 2])
    assert np.array_equal(simulation.elements("band", "tether", "target"), ELLIPSE[ANGLE < 1] + 0.1)
    assert np.array_equal(simulation.elements("band", "beam", "curvature"), [[0.5, 0]] * COUNT)
    assert np.array_equal(simulation.elements("band", "mass", "mass"), STIFFNESS)


def test_a_structure_keeps_copies_and_can_be_used_again():
    positions, links, stiffness = ELLIPSE.copy(), LINKS.copy(), STIFFNESS.copy()
    body = Structure("band", positions).add("spring", links, stiffness=stiffness, rest_length=0)
    for array in (positions, links, stiffness):
        array[:] = 0
    runs = [Simulation(case(), [structure]) for structure in (body, body, band())]
    for simulation in runs:
        simulation.advance(3)
    assert np.array_equal(state(runs[0]), state(runs[2])) and np.array_equal(state(runs[1]), state(runs[2]))


def test_sets_serve_anchors_and_the_cases_instruments():
    body = band().name_set("rim", POINTS).name_set("pins", [0, 5]).anchor("pins").anchor([9])
    simulation = Simulation(case(gauge=[{"name": "inside", "structure": "band", "points": "rim"}]), [body])
    polygon = COUNT / 2 * math.sin(2 * math.pi / COUNT) * 0.25 * 0.2
    assert abs(simulation.readings()["inside.volume"]) == pytest.approx(polygon)
    simulation.advance(5)
    assert list(np.flatnonzero((simulation.positions("band") == ELLIPSE).all(axis=1))) == [0, 5, 9]


def test_a_file_gives_what_its_arrays_would():
    np.savetxt("band.vertex", ELLIPSE, header=str(COUNT), comments="", fmt="%.17g")
    rows = np.column_stack([LINKS, STIFFNESS, 0 * STIFFNESS])
    np.savetxt("band.spring", rows, header=str(COUNT), comments="", fmt="%.17g")
    read = Structure.from_file("band", Path("band"), "ibamr").add("tether", "points", stiffness=STIFFNESS)
    runs = [Simulation(case(), [body]) for body in (read, band().add("tether", POINTS, stiffness=STIFFNESS))]
    for simulation in runs:
        simulation.advance(5)
    np.testing.assert_allclose(state(runs[0]), state(runs[1]), atol=1e-13)


def block(dimension):
    """A square or a cube of side 0.2 in two halves, each a label."""
    ticks = np.linspace(0.4, 0.6, 3)
    points = np.stack(np.meshgrid(*[ticks] * dimension, indexing="ij"), axis=-1).reshape(-1, dimension)
    numbers = np.arange(len(points)).reshape([3] * dimension)
    corners = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)][: 2**dimension]
    cells = np.column_stack([numbers[tuple(slice(k, k + 2) for k in at[:dimension])].ravel() for at in corners])
    halves = 1 + (points[cells, 0].mean(axis=1) > 0.5)
    return meshio.Mesh(points, [("quad" if dimension == 2 else "hexahedron", cells)], cell_data={"half": [halves]})


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_meshio_mesh_takes_a_solid_as_its_file_does(dimension):
    mesh = block(dimension)
    solid = {"law": {"neo_hookean": {"shear_modulus": 10}}, "bulk_modulus": 50}
    pulled = {"stiffness": 5, "element": {"target": ["1.2 * x", "y", "z"]}}
    body = Structure.from_meshio("band", mesh).add("solid", "cells_2", **solid).add("tether", "points", **pulled)
    simulation = Simulation(case(dimension=dimension, dt=5e-4), [body])
    assert mesh.points.shape[1] == dimension

    mesh.points = np.pad(mesh.points, [(0, 0), (0, 3 - dimension)])
    mesh.write("block.vtu")
    materials = [{"type": "solid", "on": "cells_2"} | solid, {"type": "tether", "on": "points"} | pulled]
    table = {"name": "band", "file": "block.vtu", "format": "vtu", "material": materials}
    from_file = Simulation(case(dimension=dimension, dt=5e-4, structure=[table]))
    simulation.advance(5)
    from_file.advance(5)
    assert len(simulation.positions("band")) > len(mesh.points) and np.abs(simulation.velocity()).max() > 0.01
    assert np.array_equal(state(simulation), state(from_file))


def test_a_solid_takes_an_array_with_a_value_for_each_cell():
    def run(factor):
        mesh = block(2)
        mesh.cell_data["<a&b>"] = mesh.cell_data.pop("half")
        body = Structure.from_meshio("band", mesh, spacing=math.inf)
        body.add("solid", "cells", law={"neo_hookean": {"shear_modulus": 10}}, bulk_modulus=5, stiffness_factor=factor)
        simulation = Simulation(case(), [body.add("tether", [0], stiffness=5, target=[0.3, 0.3])])
        simulation.advance(5)
        return state(simulation)

    assert np.array_equal(run(np.array([1, 1, 2, 2])), run("<a&b>")) and not np.array_equal(run(1), run("<a&b>"))


def test_gmshs_groups_keep_their_names_through_meshio():
    mesh = block(2)
    cells = [("line", [[0, 1], [1, 2]]), mesh.cells[0]]
    labels = {"gmsh:physical": [[1, 1], mesh.cell_data["half"][0]]}
    mesh = meshio.Mesh(mesh.points, cells, cell_data=labels, field_data={"side": [1, 1], "left": [1, 2]})
    body = Structure.from_meshio("band", mesh, spacing=math.inf).add("spring", "side", stiffness=1).anchor("left")
    simulation = Simulation(case(), [body], overrides={"fluid.initial_velocity": [1, 0]})
    simulation.advance()
    assert simulation.elements("band", "spring", "rest_length") == pytest.approx([0.1, 0.1])
    assert list(np.flatnonzero(simulation.velocities("band")[:, 0])) == [6, 7, 8]


def with_entry(array, index, value):
    changed = np.array(array, dtype=float)
    changed[index] = value
    return changed


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Structure("band", ELLIPSE.T), r"positions has the shape \(2, 48\).*transpose"),
        (lambda: Structure("band", with_entry(ELLIPSE, (7, 1), np.nan)), r"`band`: positions\[7, 1\] is NaN"),
        (lambda: Structure("band", ELLIPSE + 0j), "positions must be real"),
        (lambda: Structure("band", [[0, 0], [1]]), "rows of one length"),
        (lambda: Structure("band", np.ma.masked_greater(ELLIPSE, 0.74)), r"positions\[0, 0\] is masked"),
        (lambda: Structure("band", np.empty((0, 2))), "from 1 to"),
        (lambda: Structure("a/b", ELLIPSE), "a/b"),
        (lambda: ring(3), "z must be 0"),
        (lambda: ring().add("spring", LINKS + 1, stiffness=1), r"nodes\[46, 1\] is 48.*count from 0"),
        (lambda: ring().add("spring", LINKS - 1, stiffness=1), r"nodes\[0, 0\] is -1"),
        (lambda: ring().add("spring", with_entry(LINKS, (3, 0), 0.5), stiffness=1), r"nodes\[3, 0\] is 0.5"),
        (lambda: ring().add("spring", LINKS.T, stiffness=1), "joins 2 point"),
        (lambda: ring().add("spring", LINKS[:0], stiffness=1), "at least one row"),
        (lambda: ring().add("spring", "edges", stiffness=1), "no set `edges`"),
        (lambda: ring().add("sprng", LINKS, stiffness=1), "did you mean `spring`"),
        (lambda: ring().add("spring", LINKS, stifness=1), "did you mean `stiffness`"),
        (lambda: ring().add("spring", LINKS), "`stiffness` is missing"),
        (lambda: ring().add("spring", LINKS, stiffness=STIFFNESS[1:]), r"stiffness has the shape \(47,\).* 48"),
        (lambda: ring().add("spring", LINKS, stiffness=with_entry(STIFFNESS, 5, np.inf)), r"stiffness\[5\] is inf"),
        (lambda: ring().add("spring", LINKS, stiffness=with_entry(STIFFNESS, 5, -2)), "stiffness.*not -2"),
        (lambda: ring().add("bending", TRIPLES, rigidity=STIFFNESS), "Only these .*: stiffness, rest_angle"),
        (lambda: ring().add("tether", POINTS, stiffness=1, target=ELLIPSE.T), r"target has the shape \(2, 48\)"),
        (lambda: ring().add("spring", LINKS, stiffness=1, type="fiber"), "`type` is not a key here"),
        (lambda: ring().add("muscle", LINKS, point={"delay": ANGLE[1:]}), "point.delay has 47 values, for 48"),
        (lambda: ring().anchor([True, False]), "mask"),
        (lambda: Structure.from_file("band", "band.vertex"), "give its `format`"),
        (lambda: Structure.from_file("band", "absent.stl"), "absent.stl"),
        (lambda: Structure.from_meshio("band", ELLIPSE), "meshio.Mesh"),
        (lambda: [band(), band()], "two structures are called `band`"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InputError, match=words):
        Simulation(case(), build())


def test_a_flat_structure_is_refused_by_a_3d_case():
    with pytest.raises(ValueError, match="the case is 3D"):
        chordae.Simulation(case(dimension=3), [band()])
