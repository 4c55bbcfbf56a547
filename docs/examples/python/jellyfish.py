"""A jellyfish that swims by changing the rest lengths of its muscles."""

import chordae
import matplotlib.pyplot as plt
import numpy as np

# The bell is an arc, with its points half a cell apart.
count = 41
points = np.arange(count)
angle = np.linspace(-1.7, 1.7, count)
positions = np.column_stack([2 + 0.5 * np.sin(angle), 1.5 + 0.5 * np.cos(angle)])
bell = chordae.Structure("bell", positions)
bell.add("fiber", np.column_stack([points[:-1], points[1:]]), stiffness=50)
bell.add("bending", np.column_stack([points[:-2], points[1:-1], points[2:]]), rigidity=0.3)

# The muscles are springs across its mouth.
muscles = np.column_stack([points[:6], points[::-1][:6]])
bell.add("spring", muscles, stiffness=10)
relaxed = np.linalg.norm(positions[muscles[:, 0]] - positions[muscles[:, 1]], axis=1)


def contract(simulation: chordae.Simulation) -> None:
    """One stroke in each unit of time."""
    effort = np.sin(np.pi * simulation.time) ** 2
    simulation.update("bell", "spring", rest_length=relaxed * (1 - 0.5 * effort))


case = {
    "domain": {"cells": [48, 96], "size": [4, 8]},
    "fluid": {"solver": "projection", "density": 1, "viscosity": 0.005},
    "time": {"dt": 1e-3, "end": 4},
    "output": {"every": 100},
}
results = chordae.Simulation(case, [bell]).run("jellyfish", before_step=contract)

first, *_, last = results.snapshots
print(f"it swam {np.mean(last.positions('bell') - first.positions('bell'), axis=0)[1]:.2f} bell widths")
last.plot_slice("vorticity")
plt.savefig("jellyfish.png")
