"""How long a stretched band takes to swing back through a circle, against its stiffness."""

import chordae
import matplotlib.pyplot as plt
import numpy as np

case = {
    "domain": {"cells": [32, 32], "size": [1, 1]},
    "fluid": {"solver": "projection", "density": 1, "viscosity": 0.002},
    "time": {"dt": 2e-4, "end": 1},
}
points = np.arange(100)
angle = 2 * np.pi * points / 100
ellipse = np.column_stack([0.5 + 0.26 * np.cos(angle), 0.5 + 0.24 * np.sin(angle)])
links = np.column_stack([points, np.roll(points, -1)])


def time_to_circle(stiffness: float) -> float:
    """The first time at which the band is no wider than it is tall."""
    band = chordae.Structure("band", ellipse).add("spring", links, stiffness=stiffness, rest_length=0)
    simulation = chordae.Simulation(case, [band])
    while np.subtract(*np.ptp(simulation.positions("band"), axis=0)) > 0:
        simulation.advance(5)
    return simulation.time


stiffnesses = np.array([10, 20, 40, 80, 160])
times = [time_to_circle(stiffness) for stiffness in stiffnesses]
print(f"the time goes as the stiffness to the power {np.polyfit(np.log(stiffnesses), np.log(times), 1)[0]:.2f}")

plt.loglog(stiffnesses, times, "o-")
plt.xlabel("stiffness")
plt.ylabel("time to reach a circle")
plt.savefig("sweep.png")
