#!/usr/bin/env python3
"""Regenerates the tables of docs/anatomy.md. Usage: anatomy.py FOLDER [first] [third] [turned] [unloaded] [fine]

FOLDER must hold the KIT heart's heartT4.node, heartT4.ele and UnloadedState_Final.node. Each run goes into a folder of
its own there, and one that the same build has finished is not repeated.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
from beats import run, write_beat
from pages import ROOT, do_parts, replace_rows

PAGE = ROOT / "docs/anatomy.md"
LABELS = {
    "right_ventricle": 30,
    "left_ventricle": 31,
    "right_atrium": 32,
    "left_atrium": 33,
    "pulmonary": 34,
    "aortic": 35,
    "tricuspid": 36,
    "mitral": 37,
    "vein_caps": 38,
    "vessels": 39,
}


def file(name: str) -> Path:
    return Path(sys.argv[1], name).resolve()


def record(label: str, name: str, mesh: str, settings: str = "") -> None:
    heart = run(name, f"anatomy model.file={file(mesh)} {settings}")
    write_beat(PAGE, label, heart)
    replace_rows(PAGE, "costs", {label: heart.costs()})


def first() -> None:
    record("Beat 1", "kit", "heartT4.node")


def third() -> None:
    record("Beat 3", "third", "heartT4.node", "model.beats=3")


def turned() -> None:
    """Turns the mesh about two axes, scales it by 0.9, moves it, and takes each label from 100."""
    nodes = np.loadtxt(file("heartT4.node"), skiprows=1)[:, :4]
    cells = np.loadtxt(file("heartT4.ele"), skiprows=1, dtype=int)
    rotation = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]]) @ [[1, 0, 0], [0, -0.28, -0.96], [0, 0.96, -0.28]]
    nodes[:, 1:] = 0.9 * nodes[:, 1:] @ rotation + [300, -40, 75]
    cells[:, 5] = 100 - cells[:, 5]
    np.savetxt(file("turned.node"), nodes, "%d %.6f %.6f %.6f", header=f"{len(nodes)} 3 0 0", comments="")
    np.savetxt(file("turned.ele"), cells, "%d", header=f"{len(cells)} 4 1", comments="")
    labels = " ".join(f"model.labels.{part}={100 - label}" for part, label in LABELS.items())
    record("Turned, scaled and relabelled", "turned", "turned.node", labels)


def unloaded() -> None:
    shutil.copyfile(file("heartT4.ele"), file("UnloadedState_Final.ele"))
    record("Unloaded, beat 2", "unloaded", "UnloadedState_Final.node", "model.shape=unloaded model.beats=2")


def fine() -> None:
    record("On 1.5 mm", "fine", "heartT4.node", "model.cell_size=0.15")


if __name__ == "__main__":
    do_parts(__doc__, [first, third, turned, unloaded, fine])
