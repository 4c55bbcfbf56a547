#!/usr/bin/env python3
"""Regenerates the solids' tables in docs/validation.md: all of them, or those named. `speed` is for docs/solids.md.

Usage: validate_solids.py [rubber] [land] [flag] [speed]
"""

import hashlib
import json
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import solid_meshes as meshes
from pages import CHORDAE, ROOT, execute, overrides, replace, spread, table
from runs import OPTIONS, Array, Run, run
from verdicts import Criterion

CASES = Path(__file__).parent / "solids"
AS_IT_IS = "structure.0.spacing=inf"


def kept_mesh(mesh: meshes.Mesh) -> Path:
    """A file that is named by its text, so that a changed mesh is run afresh."""
    text = mesh.text()
    path = OPTIONS.cache / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.msh"
    OPTIONS.cache.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


class Solved:
    """One of the cases, run on a mesh."""

    def __init__(self, case: str, mesh: meshes.Mesh, settings: str = "") -> None:
        lean = 'output.fields=["structures"] checkpoint.at_end=false'
        text = (CASES / f"{case}.toml").read_text()
        self.run: Run = run(text, f"structure.0.file={kept_mesh(mesh)} {lean} {settings}")
        self.built = self.read("position")
        self.final = self.run.positions("body")

    def read(self, path: str) -> Array:
        with h5py.File(self.run.folder / "structures.h5") as file:
            return np.array(file[f"structures/body/{path}"])

    def point(self, *place: float) -> int:
        """The point that was built at a place."""
        distances = np.linalg.norm(self.built - place, axis=1)
        if distances.min() > 1e-9:
            raise RuntimeError(f"the mesh has no point at {place}")
        return int(distances.argmin())

    def end_of(self, *place: float) -> Array:
        return np.array(self.final[self.point(*place)])

    def stretch(self, surface: str) -> float:
        points = np.unique(self.read(f"sets/{surface}")).astype(int)
        return float(np.mean(np.linalg.norm(self.final[points], axis=1) / np.linalg.norm(self.built[points], axis=1)))


def cells(*counts: float) -> str:
    return f"domain.cells=[{','.join(str(round(count)) for count in counts)}]"


def relative(rule: Criterion | None, found: float, wanted: float, allowed: float) -> str:
    """A figure and its error, which `rule` judges if there is one."""
    error = found / wanted - 1
    text = f"{found:.{5 if found > 1e4 else 4}g} ({error:+.1%})"
    return rule.judge(text, abs(error) <= allowed) if rule else text


def absolute(rule: Criterion | None, found: float, wanted: float, allowed: float) -> str:
    text = f"{found:.2f} ({found - wanted:+.2f})"
    return rule.judge(text, abs(found - wanted) <= allowed) if rule else text


def ring_pressure(n: int) -> float:
    ring = Solved("ring", meshes.ring((0.2, 0.3), 0.4 / n), f"{cells(n, n)} time.dt={0.256 / n}")
    a, b = ring.stretch("inside"), ring.stretch("outside")
    return float(np.log(a / b) + (b**-2 - a**-2) / 2)


def sphere_pressure(n: int) -> float:
    sphere = Solved("sphere", meshes.sphere((0.2, 0.3), 0.5 / n), f"{cells(n, n, n)} time.dt={0.32 / n} {AS_IT_IS}")
    a, b = sphere.stretch("inside"), sphere.stretch("outside")
    return 2 * (1 / b + b**-4 / 4 - 1 / a - a**-4 / 4)


def cook_rise(n: int) -> float:
    cook = Solved("cook", meshes.cook(), f"{cells(n, n)} structure.0.material.1.stiffness={800 * n}")
    return float(cook.end_of(7.4, 8)[1] - 8)


def block_sinking(n: int) -> float:
    block = Solved("block", meshes.block(), f"{cells(n, n)} structure.0.spacing={20 / n}")
    return float(25 - block.end_of(20, 25)[1])


def rubber() -> str:
    tight = Criterion("The ring and the sphere within 1%, on the finer grid")
    loose = Criterion("Cook's membrane and the block within 2%, on the finer grid")
    rows = []
    for label, measure, wanted, [coarse, fine], rule, allowed in [
        ("Ring: the pressure that its stretches imply", ring_pressure, 0.2, [32, 64], tight, 0.01),
        ("Sphere: the same", sphere_pressure, 0.3, [20, 40], tight, 0.01),
        ("Cook's membrane: its corner's rise", cook_rise, 0.671, [32, 64], loose, 0.02),
        ("Block: how far its top sinks", block_sinking, 3.921, [32, 64], loose, 0.02),
    ]:
        found = [relative(None, measure(coarse), wanted, allowed), relative(rule, measure(fine), wanted, allowed)]
        rows.append([label, wanted, coarse, found[0], fine, found[1]])
    return table(["Case", "Answer", "N", "Found", "N", "Found"], rows) + tight.verdict() + loose.verdict()


def ventricle(case: str, size: tuple[int, int, int], spacing: float) -> list[float]:
    """The two apexes' z, and the cavity's volume."""
    grid = cells(*(length / spacing for length in size))
    solved = Solved(case, meshes.ventricle(spacing / 2), f"{grid} {AS_IT_IS} output.interval=10")
    # From the middle of the base, whose lid then adds nothing.
    a, b, c = np.moveaxis(solved.final[solved.read("sets/inside").astype(int)] - [0, 0, 5], 1, 0)
    volume = abs(np.sum(a * np.cross(b, c))) / 6
    return [float(solved.end_of(0, 0, -17)[2]), float(solved.end_of(0, 0, -20)[2]), float(volume)]


def land() -> str:
    tip = Criterion("The beam's tip within 0.15 mm")
    apexes = Criterion("The apexes within 0.6 mm")
    cavities = Criterion("The cavities within 5%")
    beam = Solved("land1", meshes.beam(1 / 6), "output.interval=50")
    rows = [["1", "0.33", "The tip's z, mm", 4.17, absolute(tip, beam.end_of(10, 0.5, 1)[2], 4.17, 0.15)]]
    for problem, size, spacing, wanted in [
        (2, (36, 36, 42), 1.5, [-26.61, -28.28, 10733]),
        (3, (30, 30, 36), 1.5, [-12.35, -15.46, 1796]),
    ]:
        found = ventricle(f"land{problem}", size, spacing)
        for at, side in enumerate(["inner", "outer"]):
            text = absolute(apexes, found[at], wanted[at], 0.6)
            rows.append([problem, spacing, f"The {side} apex's z, mm", wanted[at], text])
        rows.append([problem, spacing, "The cavity, mm³", wanted[2], relative(cavities, found[2], wanted[2], 0.05)])
    verdicts = "".join(rule.verdict() for rule in (tip, apexes, cavities))
    return table(["Problem", "h, mm", "Quantity", "Answer", "Found"], rows) + verdicts


def flag() -> str:
    solved = Solved("flag", meshes.flag(0.41 / 128), "output.interval=0.01 output.series_every=50")
    tip = solved.point(0.6, 0.2)
    history = []
    for path in sorted(solved.run.folder.glob("snapshot_*.h5")):
        with h5py.File(path) as file:
            history.append((file.attrs["time"], 1e3 * (file["structures/body/position"][tip, 1] - 0.2)))
    times, heights = np.array(history).T
    is_late = times > times[-1] - 1
    times, heights = times[is_late], heights[is_late]
    middle, amplitude = (heights.max() + heights.min()) / 2, (heights.max() - heights.min()) / 2
    rising = np.flatnonzero((heights[:-1] < middle) & (heights[1:] >= middle))
    crossings = [np.interp(middle, heights[at : at + 2], times[at : at + 2]) for at in rising]
    drags = solved.run.series("drag.force_x")[solved.run.series("time") > times[0]]
    rule = Criterion("The frequency within 8%")
    rows: list[list[object]] = [
        ["Frequency, Hz", 5.46, relative(rule, 1 / np.mean(np.diff(crossings)), 5.46, 0.08)],
        ["The tip's rise, mm", "1.47 ± 34.99", f"{middle:.2f} ± {amplitude:.2f}"],
        ["Mean drag, N/m", 460.5, relative(None, drags.mean(), 460.5, 0)],
    ]
    return table(["In the last second", "Turek and Hron", "Found"], rows) + rule.verdict()


def speed() -> str:
    mesh = kept_mesh(meshes.box((28, 28, 28), (14, 14, 14)))
    case = [str(CASES / "speed.toml"), "--threads=1", *overrides([f"structure.0.file={mesh}"])]
    bench = json.loads(execute([CHORDAE, "bench", *case, "--json"]))
    turns = zip(bench["phases"], bench["yardsticks"], strict=True)
    ratios = [phases["compute_material_force"] / yardstick for phases, yardstick in turns]
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for more in (["structure=[]"], []):
            execute([CHORDAE, "run", *case, *overrides(more), f"--out={folder}", "--overwrite", "--no-report"])
            peaks.append(json.loads(Path(folder, "summary.json").read_text())["peak_memory_bytes"]["all_ranks"])
        with h5py.File(Path(folder, "structures.h5")) as file:
            count = len(file["structures/body/layers/0/nodes"])
    row = [f"{count:,}", spread([1e6 / count * ratio for ratio in ratios]), f"{(peaks[1] - peaks[0]) / count:.0f}"]
    return table(["Tetrahedra", "Yardsticks for the forces of a million", "Bytes each"], [row])


SECTIONS = [rubber, land, flag]

if __name__ == "__main__":
    pages = {section.__name__: (section, "validation") for section in SECTIONS} | {"speed": (speed, "solids")}
    if not set(sys.argv[1:]) <= set(pages):
        sys.exit(__doc__)
    for name in sys.argv[1:] or [section.__name__ for section in SECTIONS]:
        section, page = pages[name]
        result = section()
        print(result, flush=True)
        replace(ROOT / f"docs/{page}.md", name, result)
