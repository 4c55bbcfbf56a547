"""Opens a run's output with VTK, as ParaView does, and gives a run a structure written with h5py."""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import sleep

import h5py
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

PROGRAM = str(Path(sys.argv[1]).resolve())


def chordae(folder, *arguments):
    subprocess.run([PROGRAM, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def read(index, step=0):
    """The times in an index, and the grids at one of them."""
    reader = vtkXdmfReader()
    reader.SetFileName(str(index))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    reader.UpdateTimeStep(times[step]) if times else reader.Update()
    whole = reader.GetOutputDataObject(0)
    if not whole.IsA("vtkMultiBlockDataSet"):
        return times, [whole]
    return times, [whole.GetBlock(block) for block in range(whole.GetNumberOfBlocks())]


def values(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def points(grid):
    return np.array([grid.GetPoint(point) for point in range(grid.GetNumberOfPoints())])


def fluid_is_where_the_index_says(folder):
    for cells, origin, solver, more in [
        ([16, 32, 48], [1.0, -2.0, 3.0], "upwind", []),
        ([16, 32, 48], [1.0, -2.0, 3.0], "gm", ["--set=output.stride=3", "--set=output.precision=f32"]),
        ([32, 16], [-1.0, 5.0], "projection", []),
    ]:
        keys = [f"domain.cells={cells}", f"domain.size={[n / 16 for n in cells]}", f"domain.origin={origin}"]
        keys += [f"fluid.solver={solver}", "time.dt=0.001", "time.steps=4", "output.every=2"]
        chordae(folder, "run", "taylor-green", "--overwrite", *more, *(f"--set={key}" for key in keys))
        times, [grid] = read(folder / "out/snapshots.xmf")
        assert np.allclose(times, [0, 0.002, 0.004])
        centre = 0 if solver == "upwind" else 1 / 32
        assert np.allclose(points(grid)[0, : len(cells)], np.array(origin) + centre)
        x, y, z = 2 * np.pi * points(grid).T
        exact = np.stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 0 * z], 1) * np.cos(z)[:, None]
        assert np.allclose(
            values(grid, "velocity"), exact * np.cos(2 * np.pi * centre), rtol=0, atol=1e-7 if more else 1e-13
        )
        with h5py.File(folder / "out/snapshot_00000004.h5") as file:
            last = values(read(folder / "out/snapshots.xmf", 2)[1][0], "pressure")
            assert np.array_equal(last, file["fluid/pressure"][...].ravel()) and last.any()


def structures_move_through_the_series(folder):
    for model, cells, lines in [("ellipse", 16, 76), ("cylinder", 8, 38 * 47), ("pipe", 8, None)]:
        chordae(
            folder,
            "run",
            model,
            "--overwrite",
            f"--set=model.cells={cells}",
            "--set=time.steps=4",
            "--set=output.every=2",
        )
        _, [_, grid] = read(folder / "out/snapshots.xmf", 2)
        with h5py.File(folder / "out/snapshot_00000004.h5") as file:
            position, velocity = (file[f"structures/{model}/{name}"][...] for name in ("position", "velocity"))
        assert np.array_equal(points(grid)[:, : position.shape[1]], position)
        assert np.array_equal(values(grid, "velocity")[:, : position.shape[1]], velocity)
        assert grid.GetCell(0).GetNumberOfPoints() == (2 if lines else 3) and lines in (None, grid.GetNumberOfCells())


def blocks_keep_their_names_through_time(folder):
    markers = '--set=structure=[{name="fluid",positions=[[0.1,0.1]]}]'
    fields = '--set=output.fields=["velocity","vorticity","structures","forces"]'
    chordae(
        folder, "run", "ellipse", "--set=model.cells=16", "--set=time.steps=4", "--set=output.every=2", markers, fields
    )
    reader = vtkXdmfReader()
    reader.SetFileName(str(folder / "out/snapshots.xmf"))
    reader.UpdateInformation()
    for time in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        whole = reader.GetOutputDataObject(0)
        names = [whole.GetMetaData(block).Get(whole.NAME()) for block in range(whole.GetNumberOfBlocks())]
        assert names == ["fluid", "ellipse", "fluid (structure)"], names
        assert values(whole.GetBlock(0), "vorticity").shape == (256,) and values(whole.GetBlock(1), "force").any()


def the_index_of_a_killed_run_opens_and_costs_little(folder):
    arguments = ["run", "taylor-green", "--set=model.cells=8", "--set=time.steps=1000000", "--set=output.every=1"]
    with subprocess.Popen([PROGRAM, *arguments], cwd=folder, stdout=subprocess.DEVNULL) as run:
        written = []
        for step in (100, 400):
            while not (folder / f"out/snapshot_{step:08}.h5").exists():
                assert run.poll() is None
                sleep(0.002)
            written.append(int(Path(f"/proc/{run.pid}/io").read_text().split()[3]) / len(list(folder.glob("out/*.h5"))))
        run.kill()
    times, _ = read(folder / "out/snapshots.xmf")
    assert len(times) >= 400 and written[1] < 1.3 * written[0], written


def a_partition_can_be_coloured(folder):
    chordae(folder, "partition", "fiber-wall", "--set=model.cells=32", "--parts=5")
    _, [grid] = read(folder / "partition-5.xmf")
    assert set(values(grid, "part")) == set(range(5)) and grid.GetNumberOfCells() > 1000


def h5py_can_write_a_structure(folder):
    manual = (Path(__file__).parents[2] / "docs/formats.md").read_text()
    script, case = (
        manual.split("## Structures")[1].split(f"```{kind}\n")[1].split("```")[0] for kind in ("python", "toml")
    )
    subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
    (folder / "case.toml").write_text('model.name = "ellipse"\nmodel.radii = [0.2, 0.3]\ntime.steps = 50\n' + case)
    chordae(folder, "run", "case.toml", "--overwrite")
    with h5py.File(folder / "out/snapshot_00000050.h5") as file:
        assert np.allclose(file["structures/ring/position"], file["structures/ellipse/position"], rtol=0, atol=1e-14)
    with h5py.File(folder / "out/checkpoint_00000050.h5") as file:
        assert np.array_equal(file["structures/ring/layers/0/elements/stiffness"], np.full(304, 304.0))


if __name__ == "__main__":
    checks = [
        fluid_is_where_the_index_says,
        structures_move_through_the_series,
        blocks_keep_their_names_through_time,
        the_index_of_a_killed_run_opens_and_costs_little,
        a_partition_can_be_coloured,
        h5py_can_write_a_structure,
    ]
    for check in checks:
        with tempfile.TemporaryDirectory() as scratch:
            check(Path(scratch))
    print(f"files: {len(checks)} passed, 0 failed")
