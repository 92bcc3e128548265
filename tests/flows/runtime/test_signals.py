"""Ctrl-C and `kill` end a command that would never return, and leave nothing behind."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from tests.flows.test_faults import is_running, wait_until

pytestmark = pytest.mark.slow

# The real console script, with the table of commands replaced by one test's code.
SCRIPT = """
import itertools, os, signal, subprocess, sys, time, types
from pathlib import Path

def stuck(*_):
    # A loop in C that holds the interpreter lock and heeds no signal, as a call into KLayout does.
    os.write(1, b"stuck\\n")
    sum(itertools.repeat(0))

def run_command(_):
    from ecg2gds.flows.runtime.files import replacing
    from ecg2gds.flows.runtime.forked import forked_map
    from ecg2gds.flows.runtime.watchdog import watched_process_group
    from ecg2gds.flows.runtime.workspace import workspace
    exec(sys.argv[1], globals() | locals())

sys.modules["ecg2gds.flows.cli.app"] = types.SimpleNamespace(run_command=run_command)
from ecg2gds.flows.cli.main import start
start()
"""
BUSY = """
with workspace("out", "block") as work, workspace(None, "block"), replacing(Path("out/a")) as new:
    work.file(".gds").write_text("half")
    new.write_text("half")
    subprocess.Popen(["sleep", "1000"], process_group=watched_process_group().id)
    {call}
"""
PATIENCE_S = 30


@pytest.fixture
def launch(tmp_path):
    (tmp_path / "tmp").mkdir()
    (tmp_path / "out/block").mkdir(parents=True)
    (tmp_path / "out/block/metrics.json").write_text("old")
    started = []

    def start(code, script=SCRIPT, ctrl_c=signal.SIG_DFL, stderr=subprocess.PIPE):
        process = subprocess.Popen(
            [sys.executable, "-c", script, code],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path / "tmp"), "TERM": "xterm"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, ctrl_c),
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def once_stuck(process):
    """The ids of all the processes that it has started."""
    assert process.stdout.readline() == "stuck\n"
    return [child.pid for child in psutil.Process(process.pid).children(recursive=True)]


def ended(process):
    errors = process.communicate(timeout=PATIENCE_S)[1]
    return process.returncode, errors


def left_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.glob("*/**/*"))


@pytest.mark.parametrize("call", ["stuck()", "forked_map(stuck, 2)"])
@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_call_that_never_returns_is_ended_and_cleaned_up(ending, send, call, launch, tmp_path):
    process = launch(BUSY.format(call=call))
    children = once_stuck(process)
    send(process.pid, ending)
    assert ended(process) == (130, "")
    wait_until(lambda: not any(map(is_running, children)))
    assert left_in(tmp_path) == ["out/block", "out/block/metrics.json"]
    assert (tmp_path / "out/block/metrics.json").read_text() == "old"


def test_a_bench_that_ignores_signals_is_ended_too(launch):
    process = launch("signal.signal(signal.SIGTERM, signal.SIG_IGN); stuck()")
    once_stuck(process)
    process.terminate()
    assert ended(process) == (130, "")


def test_a_librarys_lock_gives_no_warning_where_processes_are_spawned_as_on_macos(launch):
    process = launch("import multiprocessing; stuck(multiprocessing.get_context('spawn').Lock())")
    once_stuck(process)
    process.terminate()
    assert ended(process) == (130, "")


def test_killing_the_supervisor_ends_the_command(launch):
    process = launch(BUSY.format(call="stuck()"))
    children = once_stuck(process)
    process.kill()
    assert ended(process) == (-signal.SIGKILL, "")
    wait_until(lambda: not any(map(is_running, children)))


def test_publishing_is_finished_however_slow_the_disk(launch, tmp_path):
    process = launch("""
rename = Path.replace
def slow_rename(old, new):
    if old.name == "block.gds":
        os.killpg(0, signal.SIGINT)
        time.sleep(1.2)
    rename(old, new)
Path.replace = slow_rename
with workspace("out", "block") as work:
    work.restore({"block.gds": b"new", "metrics.json": b"new"})
    work.publish(["metrics.json", ".gds"])
    stuck()
""")
    assert ended(process) == (130, "")
    assert left_in(tmp_path) == ["out/block", "out/block/block.gds", "out/block/metrics.json"]
    assert (tmp_path / "out/block/metrics.json").read_text() == "new"


def test_ctrl_c_during_the_imports_gives_no_traceback(launch):
    script = """
import os, sys, time
class SlowImport:
    def find_spec(self, name, *_):
        if name in ("typer", "numpy", "klayout"):
            os.write(1, b"stuck\\n")
            time.sleep(1000)
sys.meta_path.insert(0, SlowImport())
from ecg2gds.flows.cli.main import start
start()
"""
    process = launch("list", script)
    once_stuck(process)
    os.killpg(process.pid, signal.SIGINT)
    assert ended(process) == (130, "")


def test_a_background_job_goes_on_ignoring_ctrl_c(launch):
    process = launch("os.killpg(0, signal.SIGINT); time.sleep(0.1)", ctrl_c=signal.SIG_IGN)
    assert ended(process) == (0, "")


@pytest.mark.parametrize("status", [0, 1, 2])
def test_statuses_and_pipes_pass_through(status, launch):
    process = launch(f"print(input().upper()); sys.exit({status})")
    assert process.communicate("piped\n", PATIENCE_S) == ("PIPED\n", "")
    assert process.returncode == status


def test_a_crash_is_seen_as_one_and_is_cleaned_up(launch, tmp_path):
    process = launch(BUSY.format(call="signal.raise_signal(signal.SIGKILL)"))
    assert ended(process) == (-signal.SIGKILL, "")
    assert left_in(tmp_path) == ["out/block", "out/block/metrics.json"]


def test_the_terminal_gets_its_cursor_back(launch):
    terminal, stderr = pty.openpty()
    code = """
from ecg2gds.flows.cli.terminal import progress_display
from ecg2gds.flows.runtime.progress import Count
with progress_display() as show:
    show(Count("dies", 1, 2))
    stuck()
"""
    process = launch(code, stderr=stderr)
    once_stuck(process)
    process.terminate()
    assert ended(process)[0] == 130
    os.write(stderr, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(terminal, 2**16)
    os.close(terminal)
    os.close(stderr)
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")
