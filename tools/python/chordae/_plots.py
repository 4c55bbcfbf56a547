"""The plots, with matplotlib."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Floats
from ._libraries import optional
from .errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .state import State

_AXES = ("x", "y", "z")
_COMPONENTS = tuple(f"velocity_{axis}" for axis in _AXES)


def _axes(given: "Axes | None") -> "Axes":
    ax: Axes = given or optional("matplotlib.pyplot").subplots(layout="compressed")[1]
    return ax


def _as_text(name: str) -> str:
    """matplotlib takes what lies between two dollars for a formula."""
    return name.replace("$", r"\$")


def _values_in_plane(state: "State", field: str, normal: int, index: int) -> Floats:
    """A field's values, as [second axis of the plane, first axis]."""
    if field not in ("speed", "vorticity", *_COMPONENTS):
        values = state.field(field)
        if values.ndim > 3:
            raise InputError(f"`{field}` is a vector; plot 'speed', 'vorticity' or one such as 'velocity_x'")
        return np.asarray(values.take(index, axis=2 - normal))
    velocity: Floats = np.asarray(state.velocity().take(index, axis=2 - normal))
    if field == "speed":
        return np.asarray(np.linalg.norm(velocity, axis=-1))
    if field in _COMPONENTS:
        return velocity[..., _COMPONENTS.index(field)]
    u, v = (velocity[..., axis] for axis in range(3) if axis != normal)
    curl = np.gradient(v, state.spacing, axis=1) - np.gradient(u, state.spacing, axis=0)
    # x and z, in that order, are left-handed about y.
    return np.asarray(-curl if normal == 1 else curl)


def plane(state: "State", field: str, across: str, at: float | None, given: "Axes | None") -> "Axes":
    """See `State.plot_slice`."""
    if across not in (_AXES if state.dimension == 3 else ("z",)):
        raise InputError(f"across must be 'x', 'y' or 'z', and in 2D only 'z', not {across!r}")
    normal = _AXES.index(across)
    along = [axis for axis in range(3) if axis != normal]
    coordinates = state.coordinates
    levels = coordinates[normal]
    if at is not None and not levels[0] - state.spacing <= at <= levels[-1] + state.spacing:
        raise InputError(f"at is {at}, and {across} runs from {levels[0]:g} to {levels[-1]:g}")
    index = len(levels) // 2 if at is None else int(np.abs(levels - at).argmin())
    values = _values_in_plane(state, field, normal, index)

    ax = _axes(given)
    colours: dict[str, Any] = {"cmap": "viridis"}
    if values.min() < 0 < values.max():
        largest = np.abs(values).max()
        colours = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
    low = [coordinates[axis][0] - state.spacing / 2 for axis in along]
    high = [coordinates[axis][-1] + state.spacing / 2 for axis in along]
    image = ax.imshow(values, origin="lower", extent=(low[0], high[0], low[1], high[1]), **colours)
    ax.figure.colorbar(image, ax=ax, label=_as_text(field))
    for name in state.structures:
        points = state.positions(name)
        if state.dimension == 3:
            points = points[np.abs(points[:, normal] - levels[index]) <= state.spacing / 2]
        ax.plot(*points[:, along].T, ".", markersize=2, color="black" if "vmin" in colours else "white")
    place = f", {across} = {levels[index]:.4g}" if state.dimension == 3 else ""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=_AXES[along[0]], ylabel=_AXES[along[1]])
    ax.set_title(f"time {state.time:.4g}{place}")
    return ax


def curves(series: Mapping[str, Floats], x: str, columns: Sequence[str], given: "Axes | None") -> "Axes":
    """Some columns against another."""
    for name in (x, *columns):
        if name not in series:
            raise InputError(f"the series has no column `{name}`; the choices are: {', '.join(series)}")
    ax = _axes(given)
    lines = [ax.plot(series[x], series[name], label=_as_text(name))[0] for name in columns]
    ax.set_xlabel(_as_text(x))
    if len(columns) == 1:
        ax.set_ylabel(_as_text(columns[0]))
    else:
        ax.legend(handles=lines)
    return ax
