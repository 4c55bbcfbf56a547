"""Immersed boundary simulation: elastic tissue moving in viscous fluid.

Build a `Structure`, put it in a `Simulation`, and `advance` or `run` that. `open` reads a run's output folder.
"""

try:
    from ._engine import VERSION as _VERSION
except ImportError as fault:
    from ._libraries import explain

    raise ImportError(explain(fault)) from fault

from ._ranks import rank, ranks
from .errors import Error, InputError, UnstableError
from .results import Results, open
from .simulation import Simulation, models
from .snapshot import Snapshot
from .structure import Structure

__version__ = _VERSION
__all__ = [
    "Error",
    "InputError",
    "Results",
    "Simulation",
    "Snapshot",
    "Structure",
    "UnstableError",
    "models",
    "open",
    "rank",
    "ranks",
]
