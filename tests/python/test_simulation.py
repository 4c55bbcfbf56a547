"""Stepping, reading and steering a simulation."""

import contextlib
import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import chordae
import numpy as np
import pytest
from chordae import InputError, Simulation, Structure
from samples import ELLIPSE, POINTS, band, case, ring, springs, squeeze, state

SOLVERS = ["upwind", "midpoint", "projection", "gm", "stokes"]


def test_a_uniform_flow_carries_a_marker():
    overrides = {"fluid.initial_velocity": np.array([1, 0.5]), "time.dt": np.float32(0.25) / 16}
    simulation = Simulation(case(), [Structure("dot", [[0.5, 0.5]])], overrides=overrides)
    simulation.advance(64)
    assert (simulation.step, simulation.time, simulation.structures) == (64, 1, ["dot"])
    np.testing.assert_allclose(simulation.positions("dot"), [[1.5, 1]])
    np.testing.assert_allclose(simulation.velocities("dot"), [[1, 0.5]])
    np.testing.assert_allclose(simulation.velocity_at([[0.1, 7], [-3, 0]]), [[1, 0.5]] * 2)
    np.testing.assert_allclose(simulation.velocity(), np.broadcast_to([1, 0.5, 0], (1, 16, 16, 3)))
    assert simulation.readings()["kinetic_energy"] == pytest.approx(0.625)


@pytest.mark.parametrize(("solver", "dimension"), [("upwind", 2), ("gm", 2), ("projection", 3)])
def test_what_is_read_is_what_a_snapshot_holds(solver, dimension):
    domain = {"cells": [16, 20, 12][:dimension], "size": [1, 1.25, 0.75][:dimension], "origin": [0.1] * dimension}
    simulation = Simulation(case(solver, steps=4, domain=domain), [band(dimension)])
    snapshot = simulation.run(report=False).snapshots[-1]
    assert snapshot.velocity().shape == (12 if dimension == 3 else 1, 20, 16, 3)
    for read in ("velocity", "pressure"):
        assert np.array_equal(getattr(simulation, read)(), getattr(snapshot, read)())
    for read in ("positions", "velocities"):
        assert np.array_equal(getattr(simulation, read)("band"), getattr(snapshot, read)("band"))
    assert all(map(np.array_equal, simulation.coordinates, snapshot.coordinates))


@pytest.mark.parametrize(("solver", "dimension"), [*((solver, 2) for solver in SOLVERS), ("midpoint", 3)])
def test_a_numpy_force_is_taken_where_a_materials_is(solver, dimension):
    def pull(positions, velocities, time):
        return 3 * (start + [0.1, 0, 0][:dimension] * np.array(time) - positions) - 0.01 * (velocities - moving)

    start = Simulation(case(dimension=dimension), [ring(dimension)]).positions("band")
    moving = [0.1, 0, 0][:dimension]
    route = {"table": {"times": [0, 1], "displacements": [[0] * dimension, moving]}}
    built_in = band(dimension).add("tether", POINTS, stiffness=3, damping=0.01, route=route).anchor([4])
    own = ring(dimension).add_force(springs).add_force(pull).anchor([4])
    runs = [Simulation(case(solver, dimension, dt=1e-3), [body]) for body in (built_in, own)]
    for simulation in runs:
        simulation.advance(10)
    assert np.abs(runs[0].velocity()).max() > 0.01
    np.testing.assert_allclose(state(runs[0]), state(runs[1]), atol=1e-12)


@pytest.mark.parametrize(
    ("force", "words"),
    [
        (lambda x, u, t: x.T, r"shape \(2, 48\), and must be \(48, 2\)"),
        (lambda x, u, t: np.where(POINTS[:, None] == 3, np.nan, x), r"`band`, at time 0.001: its force\[3, 0\] is NaN"),
        (lambda x, u, t: None, "returned nothing"),
    ],
)
def test_a_bad_force_is_named_and_its_half_step_is_not_built_on(force, words):
    simulation = Simulation(case(), [ring().add_force(force)])
    with pytest.raises(InputError, match=words):
        simulation.advance()
    with pytest.raises(InputError, match="has failed"):
        simulation.advance()


@pytest.mark.parametrize("form", ["skew", "convective"])
def test_a_step_of_midpoint_is_its_equations_in_numpy(form):
    simulation = Simulation(case("midpoint"), [band()], overrides={"fluid.advection": form})
    simulation.advance(20)
    simulation.update("band", "spring", stiffness=0)
    u = np.moveaxis(simulation.velocity()[0, ..., :2], -1, 0)
    h, dt, nu = 1 / 16, 2e-3, 0.05
    k = np.array(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(16)] * 2))
    gradient = np.sin(k).round(14) / h
    laplacian = -4 / h**2 * (np.sin(k / 2) ** 2).sum(axis=0)

    def slope(field, axis):
        return (np.roll(field, -1, -1 - axis) - np.roll(field, 1, -1 - axis)) / (2 * h)

    def advection(v):
        convective = sum(v[axis] * slope(v, axis) for axis in range(2))
        conservative = sum(slope(v[axis] * v, axis) for axis in range(2))
        return np.fft.fft2(convective if form == "convective" else (convective + conservative) / 2)

    def solve(r):
        r = r - gradient * (gradient * r).sum(axis=0) / np.maximum((gradient**2).sum(axis=0), 1e-9)
        return np.fft.ifft2(r / (1 - dt / 2 * nu * laplacian)).real

    half = solve(np.fft.fft2(u) - dt / 2 * advection(u))
    expected = solve((1 + dt / 2 * nu * laplacian) * np.fft.fft2(u) - dt * advection(half))
    simulation.advance()
    np.testing.assert_allclose(np.moveaxis(simulation.velocity()[0, ..., :2], -1, 0), expected, atol=1e-13)


def test_a_channel_with_open_faces_has_poiseuilles_flow():
    faces = {"x_low": {"velocity": ["4 * y * (1 - y)", 0]}, "x_high": {"pressure": 0}, "y_low": {}, "y_high": {}}
    simulation = Simulation(case(dt=0.01, faces=faces), overrides={"fluid.viscosity": 1})
    simulation.advance(100)
    x, y, _ = simulation.coordinates
    np.testing.assert_allclose(simulation.velocity()[0, :, 8, 0], 4 * y * (1 - y), atol=0.01)
    np.testing.assert_allclose(simulation.pressure()[0, 8, 4:], 8 * (1 - x[4:]), rtol=0.02)
    with pytest.raises(InputError, match="place 1"):
        simulation.velocity_at([[0.5, 0.5], [0.5, 1.1]])


def test_a_port_can_be_steered():
    faces = {"x_low": {}, "x_high": {"pressure": 0}}
    port = [{"name": "inlet", "face": "x_low", "position": [0, 0.5], "radius": 0.25, "rate": 0.1}]
    simulation = Simulation(case(faces=faces, port=port), [band()])
    simulation.advance(5, lambda now: now.update_source("inlet", rate=0.01 * now.step))
    assert simulation.readings()["inlet.flow"] == pytest.approx(0.04)


def test_a_force_needs_a_given_step():
    with pytest.raises(InputError, match="cannot see the force on `band`"):
        Simulation(case(dt="auto"), [ring().add_force(springs)])


def test_a_callback_does_what_a_loop_does_on_any_threads():
    looped = Simulation(case(), [band()], threads=1)
    for _ in range(10):
        squeeze(looped)
        looped.advance()
    called = Simulation(case(), [band()], threads=2)
    called.advance(10, squeeze)
    plain = Simulation(case(), [band()])
    plain.advance(10)
    assert np.array_equal(state(looped), state(called)) and not np.allclose(state(plain), state(called))


def test_targets_and_sources_can_be_changed():
    windkessel = {"pressure": 1, "resistance": 1, "compliance": 1}
    sources = [
        {"name": "pump", "position": [0.5, 0.5], "rate": 0},
        {"name": "artery", "position": [0.1, 0.5], "windkessel": windkessel},
    ]
    simulation = Simulation(case(source=sources), [ring().add("tether", POINTS, stiffness=100)])
    simulation.update_source("pump", rate=0.01)
    simulation.update_source("artery", windkessel={"pressure": 5, "resistance": 1e9})
    simulation.update("band", "tether", target=simulation.elements("band", "tether", "target") + [0.02, 0])
    simulation.advance(400)
    readings = simulation.readings()
    assert readings["pump.flow"] == 0.01 and readings["artery.stored_pressure"] == pytest.approx(5)
    assert (simulation.positions("band") - ELLIPSE).mean(axis=0) == pytest.approx([0.02, 0], abs=2e-3)


def test_a_callback_reads_instruments_and_is_told_how_to_read_the_pressure():
    tap = [{"name": "inside", "position": [0.5, 0.5]}]
    seen = []
    simulation = Simulation(case(tap=tap, output={"series_every": 1}), [band()])
    results = simulation.run(before_step=lambda now: seen.append(now.readings()["inside.pressure"]), report=False)
    assert seen == list(results.series["inside.pressure"][:-1]) and seen[-1] > 1

    simulation = Simulation(case(), [band()])
    simulation.advance(3, Simulation.pressure, reads_pressure=True)
    with pytest.raises(InputError, match="reads_pressure"):
        simulation.advance(3, Simulation.pressure)


def test_a_callback_runs_on_the_callers_thread_and_its_exception_comes_back():
    def fail(simulation):
        assert threading.current_thread() is threading.main_thread()
        if simulation.step == 4:
            raise mine

    mine = KeyError("mine")
    simulation = Simulation(case(), [band()], threads=2)
    with pytest.raises(KeyError) as caught:
        simulation.advance(10, fail)
    assert caught.value is mine and simulation.step == 4
    simulation.advance(6)
    unbroken = Simulation(case(), [band()])
    unbroken.advance(10)
    assert np.array_equal(state(simulation), state(unbroken))


def test_a_callback_may_step_another_simulation_but_not_its_own():
    outer, inner = Simulation(case(), [band()]), Simulation(case(), [band()])
    outer.advance(3, lambda _: inner.advance(2, lambda _: outer.time))
    assert (outer.step, inner.step) == (3, 6)
    with pytest.raises(InputError, match="not step it"):
        outer.advance(1, Simulation.advance)


def test_other_threads_run_meanwhile_and_may_stop_it():
    simulation = Simulation(case(), [band()], threads=1)
    with ThreadPoolExecutor() as pool:
        endless = pool.submit(simulation.advance, 10**12)
        while not endless.done():
            try:
                simulation.positions("band")
            except InputError:
                simulation.stop()
            threading.Event().wait(0.01)
    assert endless.result() is None and simulation.step > 0


def test_steps_and_reads_wait_for_another_threads_reads():
    simulation = Simulation(case(), [band()], threads=1)
    finished = threading.Event()

    def read():
        while not finished.is_set():
            with contextlib.suppress(InputError):
                simulation.velocity()

    with ThreadPoolExecutor() as pool:
        reader = pool.submit(read)
        try:
            for _ in range(200):
                simulation.advance(1)
                simulation.positions("band")
        finally:
            finished.set()
    assert reader.result() is None and simulation.step == 200


def test_arrays_outlive_their_simulation_and_are_its_no_longer():
    simulation = Simulation(case(), [band()])
    simulation.advance(2, lambda _: None)
    simulation.positions("band")[:] = 9
    simulation.velocity()[:] = 9
    kept, velocity = state(simulation), simulation.velocity()
    gone = weakref.ref(simulation)
    del simulation
    gc.collect()
    assert gone() is None and kept.max() < 9 and np.array_equal(kept[96:], velocity.ravel())


def test_a_blow_up_is_an_error_and_ends_the_simulation():
    simulation = Simulation(case(dt=0.2), [band()])
    with pytest.raises(chordae.UnstableError, match="structure `band`"):
        simulation.advance(100)
    with pytest.raises(InputError, match="has failed"):
        simulation.run()


def holds_itself():
    keys = case()
    keys["fluid"]["kernel"] = keys
    return keys


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: Simulation("elipse"), "did you mean `ellipse`"),
        (lambda _: Simulation("absent.toml"), "absent.toml"),
        (lambda _: Simulation(7), "a case is a path"),
        (lambda _: Simulation(case(fluid={"density": 1, "viscocity": 1})), "did you mean `viscosity`"),
        (lambda _: Simulation(case(fluid={"density": object()})), r"fluid\.density: <object"),
        (lambda _: Simulation(holds_itself()), "hold itself"),
        (lambda _: Simulation(case(), overrides={"time.dt": np.nan}), r"overrides: time\.dt"),
        (lambda _: Simulation(case(), overrides={"fluid.advection": "convective"}), "only solver"),
        (lambda _: Simulation(case(), threads=0), "threads"),
        (lambda now: now.advance(-1), "steps must be a whole number"),
        (lambda now: now.advance(1.5), "steps must be a whole number"),
        (lambda now: now.positions("bend"), "did you mean `band`"),
        (lambda now: now.field("speed"), "no field `speed`"),
        (lambda now: now.velocity_at([[0, np.nan]]), r"places\[0, 1\] is NaN"),
        (lambda now: now.velocity_at([[0, 1e300]]), r"place 0"),
        (lambda now: now.update("band", "fiber", stiffness=1), "no elements of `fiber`"),
        (lambda now: now.update("band", "spring", length=1), "no field `length`"),
        (
            lambda now: now.update("band", "spring", stiffness=0, rest_length=[1, 2]),
            r"rest_length has the shape \(2,\)",
        ),
        (lambda now: now.update("band", "spring", stiffness=np.nan), "stiffness is NaN"),
        (lambda now: now.update("band", "spring", stiffness=np.full(48, np.inf)), r"stiffness\[0\] is inf"),
        (lambda now: now.update_source("pump", rate=1), "pump"),
        (lambda now: now.store("mine", object()), "JSON"),
        (lambda now: now.run(resume=True, overwrite=True), "not both"),
        (lambda now: now.run(max_wall_time=-1), "negative"),
    ],
)
def test_a_bad_call_is_named_and_changes_nothing(call, words):
    simulation = Simulation(case(), [band()])
    with pytest.raises(InputError, match=words):
        call(simulation)
    assert simulation.step == 0 and simulation.elements("band", "spring", "stiffness").min() > 0
