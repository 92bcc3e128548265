"""The command on Windows, and the programs on macOS. Both systems are imitated."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.flows.runtime import klayout_program as finder

ROOT = Path(__file__).parents[3]
CASK_PROGRAM = "KLayout/klayout.app/Contents/MacOS/klayout"
START = "from ecg2gds.flows.cli.main import start; start()"
# The standard library chooses its own parts by platform, so it is imported before the pretence.
PRETEND_WINDOWS = """
import importlib.metadata, os, signal, sys, lazy_loader
sys.platform = "win32"
sys.modules.update(fcntl=None, resource=None)
del os.fork, signal.SIGKILL, signal.SIGCHLD, signal.pthread_sigmask
"""
without_a_real_application = pytest.mark.skipif(
    any(Path("/Applications").glob("[Kk][Ll]ayout*")), reason="KLayout is in /Applications"
)


def python(script, *arguments):
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def fake_program(path, script=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize("pretence", ["", PRETEND_WINDOWS], ids=["here", "windows"])
def test_the_version_is_printed(pretence):
    done = python(pretence + START, "--version")
    assert (done.returncode, done.stdout, done.stderr) == (0, f"ecg2gds {version('ecg2gds')}\n", "")


@pytest.mark.parametrize("arguments", [[], ["--help"], ["list"], ["drc", "block.gds"]])
def test_a_command_on_windows_asks_for_wsl(arguments):
    done = python(PRETEND_WINDOWS + START, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    (message,) = done.stderr.splitlines()
    assert "wsl --install" in message


def test_the_python_api_on_windows_asks_for_wsl():
    done = python(PRETEND_WINDOWS + "from ecg2gds.flows import run_drc")
    last_line = done.stderr.splitlines()[-1]
    assert last_line.startswith("ImportError")
    assert "wsl --install" in last_line
    assert "fcntl" not in done.stderr


@pytest.fixture
def mac(tmp_path, monkeypatch):
    """A home folder, and a PATH that has only the shell's tools and a `brew` that logs its call."""
    tools = tmp_path / "bin"
    fake_program(tools / "brew", f'echo "$@" >> "{tmp_path}/brew.log"')
    fake_program(tools / "uname", "echo Darwin")
    for name in ("make", "sh", "id", "ls", "grep", "sed", "xargs", "echo"):
        (tools / name).symlink_to(shutil.which(name) or pytest.skip(f"{name} is not installed"))
    monkeypatch.setenv("PATH", str(tools))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("HOMEBREW_CASK_OPTS", raising=False)
    monkeypatch.setattr(sys, "platform", "darwin")
    return tmp_path


def brew_calls_of_make(home, *targets):
    variables = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    subprocess.run(["make", "-C", ROOT, *targets], env=variables, capture_output=True, check=True)
    log = home / "brew.log"
    return log.read_text().splitlines() if log.exists() else []


@without_a_real_application
@pytest.mark.parametrize(
    ("place", "cask_options"),
    [
        (f"Applications/{CASK_PROGRAM}", ""),
        ("Applications/klayout.app/Contents/MacOS/klayout", '--appdir="never closed'),
        (f"My Apps/{CASK_PROGRAM}", '--require-sha --appdir="~/My Apps"'),
    ],
)
def test_klayout_is_found_as_an_application_and_not_installed_again(
    place, cask_options, mac, monkeypatch
):
    monkeypatch.setenv("HOMEBREW_CASK_OPTS", cask_options)
    program = fake_program(mac / place)
    assert finder.klayout_program() == finder.klayout_command() == program
    assert brew_calls_of_make(mac, "klayout") == []


def test_klayout_on_path_comes_first(mac):
    fake_program(mac / "Applications" / CASK_PROGRAM)
    on_path = fake_program(mac / "bin/klayout")
    assert (finder.klayout_program(), finder.klayout_command()) == (on_path, "klayout")


@without_a_real_application
def test_missing_programs_are_installed_with_homebrew(mac):
    with pytest.raises(MissingToolError, match="brew install --cask klayout"):
        finder.klayout_program()
    calls = brew_calls_of_make(mac, "ngspice", "klayout", "chromium")
    assert calls == ["install ngspice", "install --cask klayout"]
