"""What to say when a library that chordae needs is not installed."""

import importlib
from types import ModuleType

_SYSTEM_LIBRARIES = """\
It needs the MPI, FFTW 3 and parallel HDF5 that it was built with.

  Debian, Ubuntu  apt-get install openmpi-bin libopenmpi-dev libfftw3-dev libhdf5-openmpi-dev
  Fedora, RHEL    dnf install openmpi fftw hdf5-openmpi; module load mpi
  A cluster       load the modules that were loaded for the build

If this machine has other versions of them, build chordae here, with `pip install` on its source."""


def explain(fault: ImportError) -> str:
    """Why the engine could not be loaded, and the remedy."""
    if isinstance(fault, ModuleNotFoundError):
        return "this copy of chordae has not been built; run `pip install .` at the root of its source"
    return f"chordae cannot load its engine: {fault}\n{_SYSTEM_LIBRARIES}"


def optional(module: str) -> ModuleType:
    """Imports a package that only some calls need."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as fault:
        if fault.name != package:
            raise
        raise ModuleNotFoundError(f"this needs {package}; run `pip install {package}`", name=package) from None
