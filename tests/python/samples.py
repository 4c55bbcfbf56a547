"""Small cases and structures for the tests."""

import chordae
import numpy as np

COUNT = 48
POINTS = np.arange(COUNT)
LINKS = np.column_stack([POINTS, np.roll(POINTS, -1)])
ANGLE = 2 * np.pi * POINTS / COUNT
ELLIPSE = np.column_stack([0.5 + 0.25 * np.cos(ANGLE), 0.5 + 0.2 * np.sin(ANGLE)])
STIFFNESS = 20 + 5 * np.sin(ANGLE)


def case(solver="projection", dimension=2, steps=20, dt=2e-3, **tables):
    return {
        "domain": {"cells": [16] * dimension, "size": [1] * dimension},
        "fluid": {"solver": solver, "density": 1, "viscosity": 0.05},
        "time": {"dt": dt, "steps": steps},
    } | tables


def ring(dimension=2):
    positions = ELLIPSE if dimension == 2 else np.column_stack([ELLIPSE, 0.5 + 0.1 * np.cos(2 * ANGLE)])
    return chordae.Structure("band", positions)


def band(dimension=2):
    return ring(dimension).add("spring", LINKS, stiffness=STIFFNESS, rest_length=0)


def springs(positions, _velocities, _time):
    """The forces of the band's springs."""
    pull = STIFFNESS[:, None] * (np.roll(positions, -1, axis=0) - positions)
    return pull - np.roll(pull, 1, axis=0)


def squeeze(simulation):
    """A callback that depends on the time, on the points, and on a state of its own."""
    total = simulation.stored("total", 0) + simulation.positions("band")[0, 0] * simulation.dt
    simulation.store("total", total)
    simulation.update("band", "spring", rest_length=0.01 * np.sin(50 * simulation.time + ANGLE) ** 2 + 0.1 * total)


def state(simulation):
    return np.concatenate([simulation.positions("band").ravel(), simulation.velocity().ravel()])
