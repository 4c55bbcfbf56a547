"""A script's run beside the command's: its files, its restarts, and its signals."""

import os
import signal
import threading
from pathlib import Path

import chordae
import h5py
import numpy as np
import pytest
from chordae import InputError, Simulation
from samples import ELLIPSE, LINKS, band, case, ring, springs, squeeze, state


def datasets(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()].tobytes()}) if hasattr(item, "shape") else None)
    return found


def require_same_output(first, second):
    assert sorted(os.listdir(first)) == sorted(os.listdir(second))
    for name in ("series.csv", "snapshots.xmf"):
        assert Path(first, name).read_text() == Path(second, name).read_text()
    for path in Path(first).glob("snapshot_*.h5"):
        assert datasets(path) == datasets(Path(second, path.name))


def test_a_models_run_has_the_commands_bits_and_words(command, capsys):
    said = command("run ellipse --set time.steps=30 --set output.every=10 --out command").stdout
    Simulation("ellipse", overrides={"time.steps": 30, "output.every": 10}).run("script")
    require_same_output("command", "script")
    assert capsys.readouterr().out.splitlines()[0] == said.splitlines()[0]
    assert "ellipse" in chordae.models() and "ellipse" in command("new").stdout
    assert "did you mean" in command("run elipse", status=2).stderr


def test_arrays_have_the_bits_of_a_case_file(command, capsys):
    Path("case.toml").write_text(f"""
        domain = {{ cells = [16, 16], size = [1, 1] }}
        fluid = {{ solver = "projection", density = 1, viscosity = 0.05 }}
        time = {{ dt = "auto", steps = 20 }}
        [[structure]]
        name = "band"
        positions = {ELLIPSE.tolist()}
        material = [{{ type = "spring", nodes = {LINKS.tolist()}, stiffness = 20, rest_length = 0 }}]""")
    command("run case.toml --out command")
    body = ring().add("spring", LINKS, stiffness=np.full(len(LINKS), 20), rest_length=0)
    Simulation(case(dt="auto"), [body]).run("script", before_step=lambda _: None, quiet=True)
    require_same_output("command", "script")
    assert datasets("command/structures.h5") == datasets("script/structures.h5")
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("dt", [2e-3, "adaptive"])
def test_a_resumed_run_has_the_bits_of_an_unbroken_one(dt):
    def make():
        body = band() if dt == "adaptive" else band().add_force(springs)
        return Simulation(case(steps=120, dt=dt, output={"every": 25}), [body])

    def stop_once(simulation):
        squeeze(simulation)
        if simulation.step == 70:
            simulation.stop()

    unbroken = make()
    unbroken.run("unbroken", squeeze)
    assert make().run("broken", stop_once, resume=True).status == "stopped"
    resumed = make()
    results = resumed.run("broken", squeeze, resume=True)
    assert results.status == "finished" and results.summary["first_step"] == (50 if dt == "adaptive" else 71)
    assert np.array_equal(state(resumed), state(unbroken))
    assert Path("broken/series.csv").read_text() == Path("unbroken/series.csv").read_text()


def test_a_run_goes_on_from_where_the_script_has_got_to():
    keys = case(steps=30, output={"every": 10})
    simulation, stepped = Simulation(keys, [band()]), Simulation(keys, [band()])
    for each in (simulation, stepped):
        each.advance(7)
        each.update("band", "spring", rest_length=0.02)
    results = simulation.run()
    stepped.advance(23)
    assert list(results.series["step"]) == [snapshot.step for snapshot in results.snapshots] == [7, 10, 20, 30]
    assert np.array_equal(state(simulation), state(stepped))

    longer = Simulation(keys, [band()], overrides={"time.steps": 40})
    longer.run(resume=True)
    stepped.advance(10)
    assert np.array_equal(state(longer), state(stepped))


def test_a_stopped_run_can_go_on_into_another_folder():
    simulation = Simulation(case(output={"every": 10, "fields": ["structures", "forces"]}), [band()])
    simulation.run("first", max_wall_time=0)
    start = simulation.run("second").snapshots[0]
    np.testing.assert_allclose(start.forces("band"), springs(start.positions("band"), None, None), atol=1e-12)


def test_results_are_not_lost_by_mistake():
    simulation = Simulation(case(), [band()])
    series = simulation.run().series
    with pytest.raises(InputError, match="run to its end"):
        simulation.run(overwrite=True)
    other = Simulation(case(), [ring().add("spring", LINKS, stiffness=1)])
    with pytest.raises(InputError, match="go on with resume=True, replace them with overwrite=True"):
        other.run()
    with pytest.raises(InputError, match="structure `band` has changed"):
        other.run(resume=True)
    assert np.array_equal(chordae.open("out").series["kinetic_energy"], series["kinetic_energy"])
    assert other.run(overwrite=True).series["kinetic_energy"][-1] == 0

    finished = Simulation(case(), [ring().add("spring", LINKS, stiffness=1)])
    finished.run(resume=True)
    with pytest.raises(InputError, match="did not find the pressure"):
        finished.pressure()


def test_a_blow_up_keeps_its_output_and_a_time_limit_a_checkpoint():
    with pytest.raises(chordae.UnstableError, match="Try a shorter time.dt"):
        Simulation(case(dt=0.2), [band()]).run("unstable", squeeze)
    assert chordae.open("unstable").status == "unstable"
    assert Simulation(case(), [band()]).run(max_wall_time=0).status == "stopped"
    assert Path("out/checkpoint_00000001.h5").exists()


@pytest.mark.parametrize(("number", "ending"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)])
def test_a_signal_lets_the_callback_end_and_leaves_a_checkpoint(number, ending):
    def interrupt(simulation):
        if simulation.step == 5:
            signal.raise_signal(number)
        ended.append(simulation.step)

    ended = []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    usual = signal.getsignal(number)
    with pytest.raises(ending):
        Simulation(case(), [band()]).run(before_step=interrupt)
    assert ended[-1] == 5 and Path("out/checkpoint_00000006.h5").exists() and signal.getsignal(number) == usual


@pytest.mark.parametrize("steps", [lambda now: now.advance(10**12), Simulation.run])
def test_ctrl_c_stops_steps_that_call_no_python(steps):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    simulation = Simulation(case(steps=10**12), [band()], threads=1)

    def interrupt_once_stepping():
        while not threading.Event().wait(0.1):
            try:
                simulation.positions("band")
            except InputError:
                return os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt_once_stepping, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        steps(simulation)
    reached = simulation.step
    simulation.advance(2)
    assert reached > 0 and simulation.step == reached + 2


@pytest.mark.parametrize("order", ["h5py, chordae", "chordae, h5py"])
def test_it_works_beside_h5py(script, order):
    script(f"""
        import {order}
        from samples import band, case
        with h5py.File("mine.h5", "w") as mine:
            def keep(simulation):
                mine[str(simulation.step)] = simulation.positions("band")
            results = chordae.Simulation(case(output={{"every": 1}}), [band()]).run(before_step=keep)
            assert (mine["19"][...] == results.snapshots[19].positions("band")).all()
    """)
