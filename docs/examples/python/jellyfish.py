"""A jellyfish that swims by changing the rest lengths of its muscles."""

import chordae
import matplotlib.pyplot as plt
import numpy as np

# The bell is half a circle, with its points half a cell apart.
count = 67
points = np.arange(count)
angle = np.linspace(-np.pi / 2, np.pi / 2, count)
positions = np.column_stack([1.5 + 0.5 * np.sin(angle), 1.5 + 0.5 * np.cos(angle)])
bell = chordae.Structure("bell", positions)
bell.add("fiber", np.column_stack([points[:-1], points[1:]]), stiffness=50)
bell.add("bending", np.column_stack([points[:-2], points[1:-1], points[2:]]), rigidity=0.3)

# The muscles are springs across its mouth.
muscles = np.column_stack([points[:8], points[::-1][:8]])
bell.add("spring", muscles, stiffness=8)
relaxed = np.linalg.norm(positions[muscles[:, 0]] - positions[muscles[:, 1]], axis=1)


def contract(simulation: chordae.Simulation) -> None:
    """In each unit of time, a quick stroke and then a glide."""
    effort = np.sin(np.pi * simulation.time) ** 6
    simulation.update("bell", "spring", rest_length=relaxed * (1 - 0.8 * effort))


case = {
    "domain": {"cells": [64, 128], "size": [3, 6]},
    "fluid": {"solver": "projection", "density": 1, "viscosity": 0.01},
    "time": {"dt": 5e-4, "end": 3},
    "output": {"every": 200},
}
results = chordae.Simulation(case, [bell]).run("jellyfish", before_step=contract, overwrite=True)

first, *_, last = results.snapshots
print(f"it swam {np.mean(last.positions('bell') - first.positions('bell'), axis=0)[1]:.2f} bell widths")
last.plot_slice("vorticity")
plt.savefig("jellyfish.png")
