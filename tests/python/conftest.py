"""What the tests of the Python package share. Each runs in a folder of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

# Any number of ranks, on this machine only. The first is for MPICH, and the rest for Open MPI.
ONE_MACHINE = {
    "UCX_TLS": "self,sm",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}

# A script that takes longer than this has hung.
PATIENCE = 300


@pytest.fixture(scope="session", autouse=True)
def environment(tmp_path_factory):
    # One cache of FFTW's plans, so that all processes have the same bits.
    os.environ["CHORDAE_CACHE"] = str(tmp_path_factory.mktemp("plans"))
    os.environ.update(ONE_MACHINE, MPLBACKEND="Agg", OPENBLAS_NUM_THREADS="1", PYTHONPATH=str(Path(__file__).parent))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def launch(words, ranks, status):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    with subprocess.Popen([*launcher, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            out, err = child.communicate(timeout=PATIENCE)
        finally:
            child.terminate()
    assert child.returncode == status, out + err
    return subprocess.CompletedProcess(words, child.returncode, out, err)


@pytest.fixture
def script():
    """Runs some Python in a new process, or under mpirun, and requires its exit status."""

    def run(text, ranks=1, status=0):
        Path("script.py").write_text(textwrap.dedent(text))
        return launch([sys.executable, "script.py"], ranks, status)

    return run


@pytest.fixture
def command():
    """The same, for the command that the package installs."""
    program = str(Path(sys.executable).with_name("chordae"))
    return lambda words, ranks=1, status=0: launch([program, *words.split()], ranks, status)
