"""Reading an output folder, and plotting it."""

import html
import shutil
from pathlib import Path

import chordae
import numpy as np
import pandas as pd
import pytest
from chordae import InputError, Simulation
from samples import ELLIPSE, LINKS, POINTS, band, case

TESTS = Path(__file__).parents[1]
NAME = '=<b>"$a$", b'


def run(dimension=2, **output):
    tables = {"output": {"every": 10, "series_every": 5} | output}
    if dimension == 2:
        tables["gauge"] = [{"name": NAME, "structure": "band", "points": POINTS}]
        tables["tap"] = [{"name": NAME, "position": [0.5, 0.5]}]
    Simulation(case(dimension=dimension, **tables), [band(dimension)]).run(report=False)
    return chordae.open("out")


def test_the_series_is_a_table_for_pandas_even_while_it_is_written():
    results = run()
    frame = pd.DataFrame(results.series)
    from_file = pd.read_csv("out/series.csv", converters={name: float for name in range(frame.shape[1])})
    assert list(frame["step"]) == [0, 5, 10, 15, 20] and np.array_equal(frame, from_file)
    assert f"{NAME}.volume" in frame and results.case["time"]["steps"] == 20

    series = Path("out/series.csv")
    text = series.read_text()
    series.write_text(text[:-9])
    assert list(results.series["step"]) == [0, 5, 10, 15]
    series.write_text(text.splitlines()[0] + "\n")
    assert len(results.series["time"]) == 0
    series.write_text(text.replace("\n5,", "\n5,x"))
    with pytest.raises(InputError, match=r"series\.csv"):
        results.series["time"]


def test_snapshots_are_read_only_when_asked_for():
    run()
    Path("out/snapshot_00000010.h5").write_bytes(b"damaged")
    Path("out/snapshot_00000030.h5.partial").touch()
    first, damaged, last = chordae.open("out").snapshots
    assert np.array_equal(first.positions("band"), ELLIPSE) and (last.step, last.time) == (20, 0.04)
    with pytest.raises(InputError, match=r"snapshot_00000010\.h5: cannot be read"):
        damaged.velocity()
    with pytest.raises(InputError, match="the choices are: band"):
        last.positions("bend")
    for folder in ("absent", "."):
        with pytest.raises(InputError, match="give the folder that a run wrote"):
            chordae.open(folder)


@pytest.mark.parametrize("dimension", [2, 3])
def test_meshio_and_pyvista_have_each_value_at_its_place(dimension):
    snapshot = run(dimension, stride=2, precision="f32").snapshots[-1]
    x, y, z = snapshot.coordinates
    assert np.array_equal(x, (np.arange(0, 16, 2) + 0.5) / 16)
    k, j, i = dimension - 2, 3, 5
    image, mesh = snapshot.to_pyvista(), snapshot.to_meshio()
    for grid in (image, mesh):
        (index,) = np.flatnonzero(np.isclose(grid.points, [x[i], y[j], z[k]]).all(axis=1))
        assert np.array_equal(grid.point_data["velocity"][index], snapshot.velocity()[k, j, i])
        assert grid.point_data["pressure"][index] == snapshot.pressure()[k, j, i]
    cells = image.to_hexahedra() if dimension == 3 else image.to_quads()
    assert np.array_equal(mesh.cells[0].data.ravel(), cells.cell_connectivity)
    assert len(mesh.cells[0]) == 7**dimension

    body = snapshot.to_meshio("band")
    assert np.array_equal(body.cells_dict["line"], LINKS)
    assert np.array_equal(body.points[:, :dimension], snapshot.positions("band"))
    assert np.array_equal(snapshot.to_pyvista("band").cell_connectivity, LINKS.ravel())


def test_the_first_releases_folders_open():
    results = chordae.open(TESTS / "python" / "release-output")
    (snapshot,) = results.snapshots
    assert results.status == "finished" and results.series["kinetic_energy"] == pytest.approx([0.625] * 2)
    np.testing.assert_allclose(snapshot.velocity(), np.broadcast_to([1, 0.5, 0], (1, 8, 8, 3)))
    np.testing.assert_allclose(snapshot.to_meshio("link").points, [[0.44, 0.52, 0], [0.54, 0.52, 0]])
    bare = chordae.open(TESTS / "fixtures" / "version-1" / "gm")
    assert bare.series["step"][-1] == 4 and bare.snapshots == [] and bare.status == "unfinished"


def test_a_notebook_shows_the_report_as_it_stands():
    results = run()
    shown = results._repr_html_()
    assert shown.count("<") == 2 and html.escape(Path("out/report.html").read_text()) in shown
    shutil.rmtree("out")
    Path("out").mkdir()
    assert "There is no report" in results._repr_html_()


def test_the_plots_draw_the_numbers():
    results = run()
    series, snapshot = results.series, results.snapshots[-1]
    (line,) = results.plot_series().lines
    assert np.array_equal(line.get_xydata().T, [series["time"], series["kinetic_energy"]])
    loop = results.plot_loop()
    assert np.array_equal(loop.lines[0].get_xydata().T, [series[f"{NAME}.volume"], series[f"{NAME}.pressure"]])
    loop.figure.savefig("loop.png")
    ax = snapshot.plot_slice("pressure")
    assert np.array_equal(ax.images[0].get_array(), snapshot.pressure()[0])
    assert ax.get_xlim() == (0, 1) and np.array_equal(ax.lines[0].get_xydata(), snapshot.positions("band"))
    with pytest.raises(InputError, match="no column `energy`"):
        results.plot_series("energy")


@pytest.mark.parametrize("normal", range(3))
def test_a_slices_vorticity_is_the_engines(normal):
    simulation = Simulation(case(dimension=3), [band(3)])
    simulation.advance(5)
    ax = simulation.plot_slice("vorticity", across="xyz"[normal], at=0.41)
    expected = simulation.field("vorticity")[..., normal].take(6, axis=2 - normal)
    np.testing.assert_allclose(ax.images[0].get_array()[1:-1, 1:-1], expected[1:-1, 1:-1], atol=1e-12)
