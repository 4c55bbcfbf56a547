"""Scripts under mpirun."""

import chordae
import numpy as np
import pytest
from samples import band, case, springs, squeeze, state

START = """
import numpy as np, chordae
from samples import *
"""


@pytest.mark.parametrize(("solver", "dimension", "ranks"), [("gm", 2, 3), ("projection", 3, 2)])
def test_ranks_share_a_steered_run_with_a_force_of_its_own(script, solver, dimension, ranks):
    keys = case(solver, dimension, dt=1e-3, parallel={"partition": "round-robin"})
    ended = script(
        f"""{START}
simulation = chordae.Simulation({keys}, [band({dimension}).add_force(springs)], threads=2)
simulation.advance(3, squeeze)
stop = lambda now: (squeeze(now), now.stop() if (chordae.rank(), now.step) == (1, 9) else None)
assert simulation.run("out", stop).status == "stopped"
simulation = chordae.Simulation({keys}, [band({dimension}).add_force(springs)])
assert simulation.run("out", squeeze, resume=True).summary["ranks"] == chordae.ranks() == {ranks}
np.save(f"{{chordae.rank()}}.npy", state(simulation))
""",
        ranks,
    )
    assert ended.stdout.count("finished in") == 1
    alone = chordae.Simulation(keys, [band(dimension).add_force(springs)])
    alone.advance(20, squeeze)
    for rank in range(ranks):
        np.testing.assert_allclose(np.load(f"{rank}.npy"), state(alone), atol=1e-11)


@pytest.mark.parametrize("first", ["from mpi4py import MPI", "chordae.rank(); from mpi4py import MPI"])
def test_it_works_beside_mpi4py_and_leaves_its_messages_alone(script, first):
    script(
        f"""{START}
{first}
import h5py
world = MPI.COMM_WORLD
sent = [world.isend(tag, dest=1 - world.rank, tag=tag) for tag in range(3)]
counted = []
simulation = chordae.Simulation(case(), [band()])
simulation.run(before_step=lambda now: counted.append(world.allreduce(1)))
assert counted == [2] * 20 and [world.recv(source=1 - world.rank) for _ in sent] == [0, 1, 2]
own = chordae.Simulation(case(steps=5 + world.rank), [band()], alone=True)
assert own.run(f"own{{world.rank}}").summary["step"] == 5 + chordae.rank()
""",
        2,
    )


def test_one_ranks_exception_signal_or_slip_reaches_all_and_they_can_go_on(script):
    script(
        f"""{START}
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
rank = chordae.rank()
def outcome(call, *arguments):
    try:
        call(*arguments)
    except BaseException as fault:
        return f"{{type(fault).__name__}} {{fault}}"
def fail(now):
    1 / (1 - rank)
    now.positions("band")
simulation = chordae.Simulation(case(), [band()])
found = outcome(simulation.advance, 5, fail)
assert found == ["Error rank 1 raised ZeroDivisionError: ", "ZeroDivisionError "][rank] + "division by zero", found
found = outcome(simulation.advance, 5, lambda now: rank or now.positions("band"))
assert "every rank must make the same calls" in found, found
found = outcome(simulation.run, "out", lambda now: rank and now.step == 2 and signal.raise_signal(signal.SIGINT))
assert found == "KeyboardInterrupt " and simulation.step == 4, found
found = outcome(chordae.Simulation, case(), [chordae.Structure("band", ELLIPSE + 0.01 * rank)])
assert "other arguments" in found, found
simulation.advance(2)
found = outcome(chordae.Simulation(case(), [ring().add_force(lambda x, u, t: x * (1 // rank))]).advance)
assert "ZeroDivisionError" in found, found
""",
        2,
    )


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ("simulation.run(before_step=lambda now: 1 / (1 - chordae.rank()))", "ZeroDivisionError"),
        ("1 / (1 - chordae.rank()); simulation.advance(5)", "ZeroDivisionError"),
        ("chordae.rank() or simulation.positions('band')", "rank 0 called `positions`, and another rank did not"),
    ],
)
def test_one_ranks_end_leaves_none_waiting(script, slip, words):
    ended = script(f"{START}simulation = chordae.Simulation(case(), [band()])\n{slip}", 2, status=1)
    assert words in ended.stderr


def test_the_command_runs_on_several_ranks(command):
    command("run ellipse --set time.steps=3", 2)
    assert chordae.open("out").summary["ranks"] == 2
