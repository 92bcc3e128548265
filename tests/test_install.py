"""The project as a user installs it: from a wheel, or from git, outside the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.long)])
def test_an_installed_copy_runs_the_main_job(source, tmp_path):
    copy, target, elsewhere = (tmp_path / name for name in ("copy", "site", "elsewhere"))
    skipped = shutil.ignore_patterns(".*", "gds_out", "build", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, copy, ignore=skipped)
    pip = (sys.executable, "-m", "pip")
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    if source == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, copy)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        git = ("git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for arguments in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
            run(*git, *arguments)
        requirement = f"git+{copy.as_uri()}"
    run(*pip, "install", *offline, "--target", target, requirement)
    shutil.rmtree(copy)
    assert [p.name for p in target.iterdir() if p.name != "bin" and "-" not in p.name] == [
        "ecg2gds"
    ]

    # With -S the editable install's hook is not loaded, and only the dependencies are on the path.
    elsewhere.mkdir()
    path = os.pathsep.join([str(target), *site.getsitepackages()])
    options = {"cwd": elsewhere, "env": os.environ | {"PYTHONPATH": path}}
    origin = run(
        sys.executable, "-S", "-c", "import ecg2gds.flows as f; print(f.__file__)", **options
    )
    assert Path(origin.strip()).is_relative_to(target)
    run(sys.executable, "-S", target / "bin/ecg2gds", "run", "two_electrode", **options)
    metrics = json.loads((elsewhere / "gds_out/two_electrode/metrics.json").read_text())
    assert metrics["status"] == "pass"
