import chordae
import numpy as np

points = np.arange(200)
angle = 2 * np.pi * points / 200
band = chordae.Structure("band", np.column_stack([0.5 + 0.3 * np.cos(angle), 0.5 + 0.2 * np.sin(angle)]))
band.add("spring", np.column_stack([points, np.roll(points, -1)]), stiffness=100, rest_length=0)
case = {"domain": {"cells": [64, 64], "size": [1, 1]}, "fluid": {"density": 1, "viscosity": 0.02}}
results = chordae.Simulation(case | {"time": {"dt": "auto", "end": 1}}, [band]).run("first", overwrite=True)
print(np.ptp(results.snapshots[-1].positions("band"), axis=0))
