"""What a running simulation and a snapshot have in common: the fluid and the points at one time."""

import abc
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import _plots
from ._arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Grid(NamedTuple):
    """Where the fluid's values are: their counts along x, y and z, the first one's place, and their spacing."""

    cells: list[int]
    origin: list[float]
    spacing: float


class State(abc.ABC):
    """The fluid and the structures at one time. Every array is a copy, which you may keep and change."""

    @property
    @abc.abstractmethod
    def dimension(self) -> int:
        """2 or 3."""

    @property
    @abc.abstractmethod
    def time(self) -> float:
        """The time."""

    @property
    @abc.abstractmethod
    def _grid(self) -> Grid: ...

    @property
    @abc.abstractmethod
    def structures(self) -> list[str]:
        """The structures' names."""

    @abc.abstractmethod
    def field(self, name: str) -> Floats:
        """One of the fluid's fields: [z, y, x], or for a vector [z, y, x, 3]."""

    @abc.abstractmethod
    def positions(self, structure: str) -> Floats:
        """Where a structure's points are, as [points, dimension]."""

    @property
    def spacing(self) -> float:
        """The distance between neighbouring values of a field."""
        return self._grid.spacing

    @property
    def coordinates(self) -> tuple[Floats, Floats, Floats]:
        """x, y and z: a field's value [k, j, i] is at (x[i], y[j], z[k]). In 2D there is one z."""
        grid = self._grid
        x, y, z = (first + grid.spacing * np.arange(count) for first, count in zip(grid.origin, grid.cells))
        return x, y, z

    def velocity(self) -> Floats:
        """The fluid's velocity at the `coordinates`, as [z, y, x, 3]. A staggered one is averaged there."""
        return self.field("velocity")

    def pressure(self) -> Floats:
        """The pressure at the `coordinates`, as [z, y, x]."""
        return self.field("pressure")

    def plot_slice(
        self, field: str = "speed", *, across: str = "z", at: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draws a field in one plane with matplotlib, and the structures' points that lie in it.

        Args:
            field: "speed", "vorticity" within the plane, "velocity_x" and so on, "pressure", or a scalar's name.
            across: In 3D, the axis that the plane cuts.
            at: Where it cuts it; by default, in the middle.
            ax: The axes to draw in; by default, those of a new figure.
        """
        return _plots.plane(self, field, across, at, ax)
