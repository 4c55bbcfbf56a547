"""Small SVG plots for the manual."""

from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pages import ROOT

# Text stays text, which keeps the files small; with a fixed salt and no date, the same figures give the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "chordae", "font.size": 9, "legend.frameon": False}


@contextmanager
def plot(name: str, across: str, up: str) -> Iterator[Axes]:
    """Axes to draw on, which are then saved in docs/figures."""
    with rc_context(STYLE):  # type: ignore[arg-type, unused-ignore]
        figure = Figure(figsize=(6.4, 2.8), layout="constrained")
        axes = figure.add_subplot(xlabel=across, ylabel=up)
        yield axes
        figure.legend(loc="outside right center")
        (ROOT / "docs/figures").mkdir(exist_ok=True)
        figure.savefig(ROOT / f"docs/figures/{name}.svg", metadata={"Date": None, "Creator": None})
