"""The cache, and runs that are interrupted, killed, out of disk or not alone."""

import errno
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from ecg2gds.flows import InputError, OutputError, run_design
from ecg2gds.flows.runtime import cache
from ecg2gds.flows.simulate import cluster
from ecg2gds.flows.simulate.ngspice import Ngspice
from ecg2gds.flows.study import run_study as characterise

BIN = Path(sys.executable).parent
DIES = ("run", "poly_resistor", "--monte-carlo", "40")


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Watched:
    """ngspice behind a script that logs each start, and hangs from the `hang_from`-th on."""

    def __init__(self, folder):
        self.log, self.limit = folder / "starts", folder / "hang_from"
        program = folder / "bin/ngspice"
        program.parent.mkdir(parents=True)
        program.write_text(
            f'#!/bin/sh\n[ "$1" = -v ] || {{ echo $$ >> "{self.log}"\n'
            f'place=$(grep -nx $$ "{self.log}" | tail -n 1)\n'  # another may have started since
            f'[ ${{place%:*}} -lt $(cat "{self.limit}") ] || exec sleep 1000; }}\n'
            f'exec "{shutil.which("ngspice")}" "$@"\n'
        )
        program.chmod(0o755)
        self.path = f"{program.parent}{os.pathsep}{os.environ['PATH']}"
        self.reset()

    def reset(self, hang_from=10**6):
        self.log.write_text("")
        self.limit.write_text(str(hang_from))

    @property
    def pids(self):
        return [int(pid) for pid in self.log.read_text().split()]


@pytest.fixture
def watched(tmp_path, monkeypatch):
    found = Watched(tmp_path / "watched")
    monkeypatch.setenv("PATH", found.path)
    return found


def test_nothing_is_done_twice_and_nothing_stale_is_served(watched, tmp_path, monkeypatch):
    def run(changes=None, **options):
        steps = []
        watched.reset()
        result = run_design(
            "poly_resistor", changes, out=tmp_path, progress=steps.append, **options
        )
        return result, "placing and routing" in steps, len(watched.pids)

    first, _, simulations = run()
    files = snapshot(first.folder)
    shutil.rmtree(first.folder)
    assert run() == (first, False, 0)
    assert snapshot(first.folder) == files
    assert run(spec={"limits": {"area_um2": {"max": 1}}})[0].status == "fail"
    assert [run(monte_carlo=3)[1:], run(monte_carlo=5)[1:]] == [(False, 4), (False, 2)]
    assert run({"r_kohm": 120})[1:] >= (True, 2)

    models = shutil.copytree(characterise.model_folder(None), tmp_path / "models")
    text = (models / "sm141064.ngspice").read_text("latin-1")
    (models / "sm141064.ngspice").write_text(
        text.replace("rsh_ppolyf_u_1k=1000", "rsh_ppolyf_u_1k=1500"), "latin-1"
    )
    with monkeypatch.context() as patch:
        patch.setattr("ecg2gds.pdk.models._package_folder", lambda: models)
        assert run()[0].post_layout["value_error_percent"] > 40
    monkeypatch.setattr(characterise, "code_digest", lambda: "edited")
    assert run()[1:] == (True, 0)
    assert simulations >= 2


def test_the_code_digest_follows_every_source_file(tmp_path, monkeypatch):
    (source := tmp_path / "deep/page.html").parent.mkdir()
    monkeypatch.setattr("ecg2gds.pdk.__path__", [str(tmp_path)])

    def digest_of(text):
        source.write_text(text)
        os.utime(source, (0, 0))
        return cache.code_digest()

    assert digest_of("a") == digest_of("a") != digest_of("b")
    source.touch()
    assert cache.code_digest() != cache.code_digest(), "it may not be the file that was imported"


def test_the_cache_drops_what_was_longest_unused(tmp_path, monkeypatch):
    store = cache.Cache(tmp_path)
    for age, key in enumerate("abc"):
        store.put(key, os.urandom(1000))
        os.utime(tmp_path / ".cache" / key, (age, age))
    store.get("a")
    monkeypatch.setattr(cache, "MAX_BYTES", 2500)
    store.prune()
    assert [store.get(key) is not None for key in "abc"] == [True, False, True]


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_ended_run_keeps_the_last_results_and_is_resumed(ending, watched, cli, tmp_path):
    assert cli(*DIES[:2])[0] == 0
    before = snapshot(tmp_path / "gds_out/poly_resistor")
    watched.reset(hang_from=21)
    process = subprocess.Popen(
        [BIN / "ecg2gds", *DIES, "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        # Tests that a shell started in the background would hand it Ctrl-C as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: len(watched.pids) >= 22 or process.poll() is not None)
    process.send_signal(ending)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == (-9 if ending == signal.SIGKILL else 130)
    wait_until(lambda: not any(map(is_running, watched.pids)))
    assert snapshot(tmp_path / "gds_out/poly_resistor") == before

    watched.reset()
    assert cli(*DIES)[0] in (0, 1)
    assert len(watched.pids) == 41 - 20
    assert sorted(path.name for path in Path("gds_out").iterdir()) == [".cache", "poly_resistor"]


@pytest.mark.parametrize("full", ["results", "scratch"])
def test_a_full_disk_is_named_and_fails_no_die(full, tmp_path, monkeypatch):
    before = snapshot(run_design("poly_resistor", out=tmp_path).folder)
    write, usage, writes = Path.write_bytes, shutil.disk_usage, []

    def write_some(path, data):
        writes.append(path)
        if sum(".cache" in p.parts for p in writes) > 5:
            write(path, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, data)

    with monkeypatch.context() as patch:
        if full == "results":
            patch.setattr(Path, "write_bytes", write_some)
        else:
            patch.setattr(shutil, "disk_usage", lambda path: usage(path)._replace(free=0))
        with pytest.raises(OutputError, match="No space left"):
            run_design("poly_resistor", out=tmp_path, monte_carlo=12)
    assert snapshot(tmp_path / "poly_resistor") == before
    assert not run_design("poly_resistor", out=tmp_path, monte_carlo=12).monte_carlo.errors


@pytest.mark.slow
def test_two_runs_into_one_folder_leave_one_of_them_whole(tmp_path):
    command = [BIN / "ecg2gds", "run", "poly_resistor", "--set"]
    runs = [
        subprocess.Popen([*command, f"r_kohm={k}"], cwd=tmp_path, stdout=subprocess.DEVNULL)
        for k in (50, 80)
    ]
    assert [run.wait() for run in runs] == [0, 0]
    files = snapshot(folder := tmp_path / "gds_out/poly_resistor")
    r_kohm = json.loads(files[folder / "metrics.json"])["parameters"]["r_kohm"]
    assert (
        snapshot(run_design("poly_resistor", {"r_kohm": r_kohm}, out=folder.parent).folder) == files
    )


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@pytest.mark.slow
def test_a_cluster_gives_the_same_dies_though_a_worker_is_killed(tmp_path):
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    processes = [
        subprocess.Popen(
            [BIN / "dask", "scheduler", *local, "--port", str(port)], cwd=tmp_path, **quiet
        )
    ]
    try:
        doomed, other = workers = [Watched(tmp_path / name) for name in ("doomed", "other")]
        doomed.reset(hang_from=4)
        for worker in workers:
            command = [BIN / "dask", "worker", address, *local, "--nthreads", "1", "--no-nanny"]
            home = {"PATH": worker.path, "TMPDIR": str(worker.log.parent)}
            processes.append(
                subprocess.Popen(command, cwd=worker.log.parent, env=os.environ | home, **quiet)
            )
        expected = run_design("poly_resistor", out=tmp_path / "here", monte_carlo=40, jobs=1)
        from distributed import Client

        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, 120)
        run = subprocess.Popen(
            [BIN / "ecg2gds", *DIES, "--scheduler", address],
            cwd=tmp_path,
            env=os.environ | {"PATH": ""},
            stdout=subprocess.DEVNULL,
        )
        processes.append(run)
        wait_until(lambda: len(doomed.pids) >= 4 or run.poll() is not None)
        processes[1].kill()
        assert run.wait() == expected.status.exit_code
        assert json.loads(
            (tmp_path / "gds_out/poly_resistor/metrics.json").read_text()
        ) == json.loads((expected.folder / "metrics.json").read_text())
        assert len(doomed.pids) == 4
        assert len(other.pids) > 30
        wait_until(lambda: not any(map(is_running, doomed.pids)))

        # A job whose client has gone must not go on.
        other.reset(hang_from=1)
        engine = cluster.Cluster(address, 600)
        with pytest.raises(cluster.CancelledError):
            engine.execute({}, lambda: bool(other.pids))
        wait_until(lambda: not any(map(is_running, other.pids)))
        assert engine.version == Ngspice().version
        engine.close()
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_an_absent_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as ours:  # bound, so that it is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a scheduler"):
            run_design(
                "poly_resistor", out=tmp_path, scheduler=f"127.0.0.1:{ours.getsockname()[1]}"
            )
