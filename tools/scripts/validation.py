#!/usr/bin/env python3
"""Regenerates the tables and plots of docs/validation.md: all of them, or those named.

Needs a release build, and numpy, h5py and matplotlib.
"""

from argparse import ArgumentParser
from pathlib import Path

from pages import ROOT, replace
from runs import OPTIONS
from validate_ellipses import table1, table2, table3, table4, table5, table6
from validate_faces import SECTIONS as FACES
from validate_flows import cavity, channel, endurance, pipe, vortices
from validate_kernels import area, radius
from validate_length import length, stiff
from validate_solids import flag, land, rubber

# The quick ones come first.
QUICK = [vortices, channel, cavity, area, radius, stiff, length, pipe, endurance, rubber, land, flag]
SECTIONS = {section.__name__: section for section in [*QUICK, *FACES, table1, table2, table3, table4, table5, table6]}

if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=" ".join(SECTIONS))
    parser.add_argument("--cache", type=Path, help="where runs are kept, by command and binary (target/validation)")
    parser.add_argument("--limit", type=float, help="in Tables 1 to 6, start no run of more (cells + points) × steps")
    parser.add_argument("--threads", type=int, help="for each run (1)")
    names = vars(parser.parse_args(namespace=OPTIONS)).pop("names")
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no section is called {', '.join(sorted(unknown))}; there are: {' '.join(SECTIONS)}")
    for name in names or SECTIONS:
        text = SECTIONS[name]()
        print(f"{name}\n{text}", flush=True)
        replace(ROOT / "docs/validation.md", name, text)
