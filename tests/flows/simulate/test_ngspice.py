"""The runner believes only a simulation that finished and converged."""

import subprocess

import pytest

from ecg2gds.flows import MissingToolError, SimulationError
from ecg2gds.flows.simulate.ngspice import Ngspice
from ecg2gds.flows.simulate.raw import read_raw
from tests.spice_runs import simulate, simulation_of

DIVIDER = ["v1 a 0 3", "r1 a b 2k", "r2 b 0 1k"]


def test_a_run_can_be_replayed_in_plain_ngspice_from_any_place(tmp_path):
    results = Ngspice().run(simulation_of(DIVIDER, "op", "v(b)"), tmp_path / "a run's $folder")
    moved = (tmp_path / "a run's $folder").rename(tmp_path / "moved")
    (moved / "result.raw").unlink()
    subprocess.run(["sh", "command.sh"], cwd=moved, check=True, capture_output=True)
    assert read_raw(moved / "result.raw")["b"][0] == results["result"]["b"][0] == pytest.approx(1)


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
        Ngspice(timeout_s=0.3).run(endless, tmp_path / "run")


def test_only_an_identical_finished_run_is_reused(tmp_path, monkeypatch):
    simulator, executed = Ngspice(), []
    execute = simulator._execute
    monkeypatch.setattr(
        simulator, "_execute", lambda folder: (executed.append(folder.name), execute(folder))
    )

    def run(name, lines, earlier, **settings):
        results = simulator.run(
            simulation_of(lines, "op", "v(b)", **settings), tmp_path / name, tmp_path / earlier
        )
        return results["result"]["b"][0]

    assert run("first", DIVIDER, "absent") == run("same", DIVIDER, "first") == pytest.approx(1)
    assert run("changed", [*DIVIDER[:2], "r2 b 0 2k"], "first") == pytest.approx(1.5)
    run("warmer", DIVIDER, "first", temperature_c=50)
    raw = tmp_path / "first/result.raw"
    raw.write_bytes(raw.read_bytes()[:-3])
    assert run("damaged", DIVIDER, "first") == pytest.approx(1)
    assert executed == ["first", "changed", "warmer", "damaged"]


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
