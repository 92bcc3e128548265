"""The runner believes only a simulation that finished and converged."""

import subprocess
from dataclasses import replace

import pytest

from ecg2gds.flows import MissingToolError, SimulationError
from ecg2gds.flows.runtime.cache import Cache
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.ngspice import Ngspice
from ecg2gds.flows.simulate.raw import read_raw
from ecg2gds.flows.simulate.simulator import Simulator
from tests.spice_runs import simulate, simulation_of

DIVIDER = ["v1 a 0 3", "r1 a b 2k", "r2 b 0 1k"]


def test_a_run_can_be_replayed_in_plain_ngspice_from_any_place(tmp_path):
    results = Simulator().run(simulation_of(DIVIDER, "op", "v(b)"), tmp_path / "a run's $folder")
    moved = (tmp_path / "a run's $folder").rename(tmp_path / "moved")
    (moved / "result.raw").unlink()
    subprocess.run(["sh", "command.sh"], cwd=moved, check=True, capture_output=True)
    assert (
        read_raw((moved / "result.raw").read_bytes())["b"][0]
        == results["result"]["b"][0]
        == pytest.approx(1)
    )


def test_a_power_on_starts_uncharged_whatever_the_guess():
    simulation = simulation_of(["v1 a 0 1", "r1 a b 1k", "c1 b 0 1u"], "tran 10u 1m uic", "v(b)")
    volts = Simulator().run(replace(simulation, guess_v={"b": 1}))["result"]["b"]
    assert [volts[0], volts[-1]] == pytest.approx([0, 0.632], abs=0.005)


@pytest.mark.parametrize(
    ("lines", "command", "message"),
    [
        (["v1 b 0 1", "x1 b 0 no_such_cell"], "op", "unknown subckt"),
        (["v1 b 0 1", "v2 b 0 2"], "op", "did not converge"),
        (["b1 b 0 v=v(b) > 0.5 ? 0 : 1", "r1 b 0 1"], "op", "did not converge"),
        (
            ["b1 b 0 v=time < 1m ? 0 : (v(b) > 0.5 ? 0 : 1)", "r1 b 0 1"],
            "tran 0.1m 2m",
            "did not converge",
        ),
    ],
)
def test_a_failed_simulation_is_an_error(lines, command, message):
    with pytest.raises(SimulationError, match=message):
        simulate(lines, command, "v(b)")


def test_a_sweep_that_stops_early_is_an_error():
    with pytest.raises(SimulationError, match=r"stopped at 0\.001 of 0\.002"):
        simulate(DIVIDER, "tran 0.1m 1m", "v(b)", until=2e-3)


def test_a_hanging_simulation_is_stopped(tmp_path):
    endless = simulation_of(DIVIDER, "tran 1n 1000 999 1n", "v(b)")
    with pytest.raises(SimulationError, match=r"did not finish in 0\.3 s"):
        Simulator(Ngspice(timeout_s=0.3)).run(endless, tmp_path / "run")


def test_only_an_identical_finished_run_is_reused(tmp_path, monkeypatch):
    simulator, executed = Simulator(cache=Cache(tmp_path)), []
    execute = simulator.engine.execute
    monkeypatch.setattr(simulator.engine, "execute", lambda *a: executed.append(a) or execute(*a))

    def run(lines, **settings):
        before = len(executed)
        volts = simulator.run(simulation_of(lines, "op", "v(b)", **settings))["result"]["b"][0]
        return round(volts, 6), len(executed) > before

    assert [run(DIVIDER), run(DIVIDER)] == [(1, True), (1, False)]
    (entry,) = tmp_path.glob(".cache/" + "[0-9a-f]" * 64)
    assert run([*DIVIDER[:2], "r2 b 0 2k"]) == (1.5, True)
    assert run(DIVIDER, temperature_c=50) == (1, True)
    entry.write_bytes(entry.read_bytes()[:-3])
    assert [run(DIVIDER), run(DIVIDER)] == [(1, True), (1, False)]
    simulator.engine.identity += " rebuilt"
    assert run(DIVIDER) == (1, True)


def test_a_run_that_was_cut_short_is_tried_again(tmp_path):
    simulator = Simulator(Ngspice(timeout_s=0.1), Cache(tmp_path))
    with pytest.raises(SimulationError):
        simulator.run(simulation_of(DIVIDER, "tran 1n 1000 999 1n", "v(b)"))
    assert simulator.had_crash
    assert not [*tmp_path.glob(".cache/*")]


def test_a_users_spiceinit_is_not_read(tmp_path, monkeypatch):
    (tmp_path / ".spiceinit").write_text("quit 3\n")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert simulate(DIVIDER, "op", "v(b)")["b"][0] == pytest.approx(1)


def test_an_old_ngspice_is_refused(tmp_path, monkeypatch):
    (tmp_path / "ngspice").write_text(
        "#!/bin/sh\necho '** ngspice-31 : Circuit level simulation'\n"
    )
    (tmp_path / "ngspice").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MissingToolError, match="is version 31"):
        Ngspice()


def ladder(command, sections=5000):
    """A divider whose upper resistor is a chain, long enough to count as a large design."""
    chain = "".join(f"r{n} n{n} n{n + 1} {2000 / sections}\n" for n in range(sections))
    lines = ["v1 n0 0 dc 3 ac 3", f"vb n{sections} b 0", "rb b 0 1k"]
    return replace(simulation_of(lines, command, "v(b)"), design_text=chain)


def test_klu_is_asked_for_only_where_it_exists_and_helps(tmp_path):
    simulator = Simulator()

    def uses_klu(simulation):
        simulator.run(simulation, tmp_path)
        return ".options klu" in (tmp_path / "bench.cir").read_text()

    assert uses_klu(ladder("ac lin 1 50 50")) == simulator.engine.has_klu
    simulator.engine.has_klu = True  # ngspice 39 ignores the option.
    assert uses_klu(ladder("ac lin 1 50 50"))
    assert simulator.run(ladder("ac lin 1 50 50"))["result"]["b"][0] == pytest.approx(1)
    assert not uses_klu(ladder("ac lin 1 50 50", sections=10))
    assert not ladder("noise v(b) v1 lin 2 1 2").suits_klu


def test_a_deck_that_fails_with_klu_is_run_without_it(monkeypatch):
    simulator = Simulator()
    simulator.engine.has_klu = True
    execute = simulator.engine.execute

    def failing_with_klu(files, is_cancelled):
        deck = files["bench.cir"].replace(".options klu", "x1 b 0 no_such_cell")
        return execute(files | {"bench.cir": deck}, is_cancelled)

    monkeypatch.setattr(simulator.engine, "execute", failing_with_klu)
    assert simulator.run(ladder("op"))["result"]["b"][0] == pytest.approx(1)


def test_a_far_operating_point_is_reached_by_its_approach(tmp_path, monkeypatch):
    diode = ["v1 a 0 0", "r1 a b 1k", "d1 b 0 plain", ".model plain d"]
    simulation = simulation_of(diode, "op")
    expected_v = simulate(["v1 a 0 5", *diode[1:]], "op", "v(b)")["b"][0]
    far = Analysis("op", ("v(b)",), prepare=("alter v1 dc=5",), approach="dc v1 0 5 0.1")
    simulator = Simulator()
    execute = simulator.engine.execute

    def failing_from_afar(files, is_cancelled):
        deck = files["bench.cir"]
        if "v(b)=0.0000000" in deck and "dc=5" in deck:
            deck = deck.replace(".control", "x1 b 0 no_such_cell\n.control")
        return execute(files | {"bench.cir": deck}, is_cancelled)

    monkeypatch.setattr(simulator.engine, "execute", failing_from_afar)
    found = simulator.run(replace(simulation, analyses={"result": far}, guess_v={"b": 0}), tmp_path)
    assert found["result"]["b"][0] == pytest.approx(expected_v, rel=1e-3)
    assert f"v(b)={expected_v:.2f}"[:-1] in (tmp_path / "result/bench.cir").read_text()
