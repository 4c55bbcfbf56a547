"""The ranks of a script under `mpirun`, and how they end."""

import atexit
import contextlib
import functools
import os
import sys
import time

from . import _engine

# How long a rank that has failed waits before it ends the others, so that they can print their own tracebacks.
_SECONDS_TO_SPEAK = 0.5


@functools.cache
def join() -> tuple[int, int]:
    """This process's rank, and how many there are. The first call joins the others."""
    own, count = _engine.rank_and_count()
    atexit.register(_leave, os.getpid(), count)
    return own, count


def rank() -> int:
    """This process's number among those that `mpirun` or `srun` started, from 0."""
    return join()[0]


def ranks() -> int:
    """How many processes `mpirun` or `srun` started; 1 with neither."""
    return join()[1]


def _leave(joined_by: int, count: int) -> None:
    mpi4py = sys.modules.get("mpi4py.MPI")
    if os.getpid() != joined_by or (mpi4py and mpi4py.Is_finalized()):
        return
    # Python sets this when an exception ends the script. The other ranks may be waiting for this one anywhere.
    if count > 1 and getattr(sys, "last_value", None) is not None:
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()
        time.sleep(_SECONDS_TO_SPEAK)
        _engine.abort_ranks(1)
    _engine.leave_ranks()
