"""The tutorials run, and the package is documented."""

import inspect
import re
import runpy
from pathlib import Path

import chordae
import numpy as np
from chordae._libraries import explain

DOCS = Path(__file__).parents[2] / "docs"
TUTORIALS = DOCS / "examples" / "python"


def test_the_first_simulation_is_short_and_ends_as_a_circle_of_its_area():
    text = (TUTORIALS / "first.py").read_text()
    assert len(text.splitlines()) < 12 and text in (DOCS / "python.md").read_text()
    positions = runpy.run_path(TUTORIALS / "first.py")["results"].snapshots[-1].positions("band")
    np.testing.assert_allclose(np.ptp(positions, axis=0), 2 * np.sqrt(0.3 * 0.2), rtol=0.05)


def test_the_jellyfish_swims_straight_ahead():
    first, *_, last = runpy.run_path(TUTORIALS / "jellyfish.py")["results"].snapshots
    sideways, ahead = np.mean(last.positions("bell") - first.positions("bell"), axis=0)
    assert ahead > 0.5 and abs(sideways) < 0.01 and Path("jellyfish.png").exists()


def test_the_sweep_finds_a_time_that_goes_as_the_inverse_root_of_the_stiffness():
    sweep = runpy.run_path(TUTORIALS / "sweep.py")
    power = np.polyfit(np.log(sweep["stiffnesses"]), np.log(sweep["times"]), 1)[0]
    assert abs(power + 0.5) < 0.03 and Path("sweep.png").exists()


def test_every_public_name_has_a_docstring_and_is_in_the_manual():
    manual = (DOCS / "python.md").read_text()
    for name in chordae.__all__:
        value = getattr(chordae, name)
        is_ours = inspect.isclass(value) and not issubclass(value, Exception)
        members = [member for member in inspect.getmembers(value) if is_ours and not member[0].startswith("_")]
        for word, member in [(name, value), *members]:
            assert inspect.getdoc(member) and re.search(rf"[`.]{word}\b", manual), word


def test_a_missing_library_is_named_with_its_remedy():
    said = explain(ImportError("libmpi.so.40: cannot open shared object file"))
    assert "libmpi.so.40" in said and "apt-get install" in said
