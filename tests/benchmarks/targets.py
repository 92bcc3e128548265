"""The speed targets of docs/performance.md, each beside the last release or Magic in one run.

Name tables on the command line to measure only those. The release is taken from git. `extraction`
needs `magic` on PATH and `PDK_ROOT`. `dies` needs `EXAMPLE_DIES`, a clone of
wafer-space/gf180mcu-example-layouts.
"""

import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import klayout.db as kdb
import psutil

from ecg2gds.pdk.layers import METAL1, VIA1
from tests.benchmarks.measure import ECG2GDS, row
from tests.cells.magic import pdk_file

PROJECT = Path(__file__).parents[2]
RELEASE = "9162c96"
ROUNDING_NOISE = 1e-9  # A current of 1e-10 µA is the solver's own rounding.
POLL_S = 0.05
POLLS_PER_MEMORY_READING = 20
ARRAY_LIMIT_S = 60
DIE_LIMIT_S = 200  # for the release

MAGIC_EXTRACTION = """
gds read {gds}
load six_lead
flatten flat
load flat
select top cell
extract all
ext2spice lvs
ext2spice cthresh 0
ext2spice -o layout.spice
quit -noprompt
"""


class Measured(NamedTuple):
    """One command. `status` is its exit status, or None if it was stopped at its time limit."""

    seconds: float
    megabytes: float
    status: int | None

    def __str__(self):
        if self.status is None:
            return f"no verdict in {self.seconds:.0f} s"
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def measure(*command, folder, limit_s=None, environment=None):
    """Run a command in a folder. Its memory is the peak sum over all its processes."""
    folder.mkdir(exist_ok=True)
    with (folder / "output.txt").open("w") as output:
        start_s, peak_bytes, polls = time.perf_counter(), 0, 0
        process = psutil.Popen(
            list(map(str, command)),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=os.environ | (environment or {}),
        )
        while (status := process.poll()) is None:
            if limit_s and time.perf_counter() - start_s > limit_s:
                # The release would finish its call into KLayout before it heeded a gentler signal.
                for member in (*process.children(recursive=True), process):
                    with suppress(psutil.Error):
                        member.kill()
                process.wait()
                break
            if polls % POLLS_PER_MEMORY_READING == 0:
                peak_bytes = max(peak_bytes, family_bytes(process))
            polls += 1
            time.sleep(POLL_S)
    seconds = time.perf_counter() - start_s
    if "Traceback" in (text := (folder / "output.txt").read_text()):
        sys.exit(f"{command} crashed:\n{text[-2000:]}")
    return Measured(seconds, peak_bytes / 2**20, status)


def family_bytes(process):
    """The memory of a process and its descendants. A page that several share counts once."""
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += member.memory_full_info().pss
    return total


class Versions:
    """Runs a command of this working tree or of the release, each in a folder of its own."""

    def __init__(self, scratch):
        self.scratch = scratch
        package = scratch / "source/ecg2gds"
        package.mkdir(parents=True)
        archive = ["git", "-C", PROJECT, "archive", RELEASE, "pdk", "cells", "flows"]
        source = subprocess.run(archive, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", package], input=source, check=True)
        # Both versions must find the same ECG records, and have their bytecode.
        (scratch / "source/shared").symlink_to(PROJECT.parent / "shared")
        folders = [package, *(PROJECT / name for name in ("pdk", "cells", "flows"))]
        subprocess.run([sys.executable, "-m", "compileall", "-q", *folders], check=True)
        time.sleep(2)  # The cache distrusts a source file that is as new as the process.

    def now(self, *arguments, **options):
        return measure(ECG2GDS, *arguments, folder=self.scratch / "now", **options)

    def release(self, *arguments, **options):
        path = {"PYTHONPATH": str(self.scratch / "source")}
        folder = self.scratch / "release"
        return measure(ECG2GDS, *arguments, folder=folder, environment=path, **options)

    def compare(self, *arguments):
        before, after = self.release(*arguments), self.now(*arguments)
        assert (before.status, after.status) == (0, 0), arguments
        title = " ".join(map(str, arguments))
        speed_up = f"{before.seconds / after.seconds:.1f}×"
        row(f"`{title}`", str(before), str(after), speed_up, self._moved_figures(arguments[1]))

    def _moved_figures(self, design):
        """The figures of the two last runs that differ by over 2 %, each where it differs most."""
        paths = (self.scratch / v / "gds_out" / design / "metrics.json" for v in ("release", "now"))
        before, after = (dict(numbers_in(json.loads(path.read_text()))) for path in paths)
        moved = {}
        for place in sorted(before, key=lambda place: abs(after.get(place, 0) - before[place])):
            found = after.get(place, math.nan)
            is_close = math.isclose(found, before[place], rel_tol=0.02, abs_tol=ROUNDING_NOISE)
            if not is_close and place[0] != "layout_cost":  # That has differences of figures.
                name = ".".join(key for key in place if isinstance(key, str))
                moved[name] = f"{name} {before[place]:.4g} → {found:.4g}"
        return "; ".join(moved.values()) or "none"


def numbers_in(value, place=()):
    """Yield each number in a JSON value, after the keys and indexes that lead to it."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(inner, (*place, key))
    elif isinstance(value, int | float):
        yield place, value


def six_lead(versions):
    """From nothing, then with one other limit, and then with one other parameter."""
    row("command", "release", "now", "speed-up", "figures that moved")
    versions.compare("run", "six_lead")
    (versions.scratch / "limit.toml").write_text("[limits]\ncmrr_db = { min = 85 }\n")
    versions.compare("run", "six_lead", "--spec", "../limit.toml")
    versions.compare("run", "six_lead", "--set", "gain_db=57")


def other_designs(versions):
    row("command", "release", "now", "speed-up", "figures that moved")
    for name in ("miller_ota", "two_electrode", "three_opamp", "wearable"):
        versions.compare("run", name)


def corners(versions):
    row("command", "release", "now", "speed-up", "figures that moved")
    versions.compare("run", "micropower", "--corners", "--monte-carlo", 200)


def extraction(versions):
    if not shutil.which("magic") or "PDK_ROOT" not in os.environ:
        print("extraction: skipped, as it needs magic and PDK_ROOT")
        return
    gds, folder = PROJECT / "gds_out/six_lead/six_lead.gds", versions.scratch / "magic"
    script = versions.scratch / "extract.tcl"
    script.write_text(MAGIC_EXTRACTION.format(gds=f"{{{gds}}}"))
    magic = (
        "magic",
        "-dnull",
        "-noconsole",
        "-rcfile",
        pdk_file("magic/gf180mcuD.magicrc"),
        script,
    )
    arguments = ("extract", gds, "--mode", "c", "-o", "layout.spice")
    rounds = [
        (measure(*magic, folder=folder), versions.release(*arguments), versions.now(*arguments))
        for _ in range(3)
    ]
    assert "\nC0 " in (folder / "layout.spice").read_text()
    assert {run.status for runs in rounds for run in runs} == {0}
    medians = [statistics.median(run.seconds for run in runs) for runs in zip(*rounds, strict=True)]
    row("Magic, s", "release, s", "now, s", "now over Magic")
    row(*(f"{seconds:.1f}" for seconds in medians), f"{medians[2] / medians[0]:.1f}×")


def arrays(versions):
    row("5,000 × 5,000 squares", "release", "now", "exit status")
    for layer, side_nm, pitch_nm in ((METAL1, 1000, 2000), (METAL1, 500, 700), (VIA1, 260, 620)):
        layout = kdb.Layout()
        top, square = layout.create_cell("array"), layout.create_cell("square")
        square.shapes(layout.layer(*layer.gds)).insert(kdb.Box(0, 0, side_nm, side_nm))
        steps = kdb.Vector(pitch_nm, 0), kdb.Vector(0, pitch_nm)
        top.insert(kdb.CellInstArray(square, kdb.Trans(), *steps, 5000, 5000))
        layout.write(str(gds := versions.scratch / "array.gds"))
        before = versions.release("drc", gds, limit_s=ARRAY_LIMIT_S)
        after = versions.now("drc", gds, limit_s=ARRAY_LIMIT_S)
        title = f"{layer.name}, {side_nm / 1000:g} µm at a pitch of {pitch_nm / 1000:g} µm"
        row(title, str(before), str(after), str(after.status))


def dies(versions):
    """The release gets only the smallest die of each library, since it finishes hardly any."""
    if "EXAMPLE_DIES" not in os.environ:
        print("dies: skipped, as it needs EXAMPLE_DIES")
        return
    row("die", "release", "now", "verdict")
    for path in sorted(Path(os.environ["EXAMPLE_DIES"]).absolute().glob("*/*/chip_top.oas")):
        library, slot = path.parts[-3:-1]
        arguments = ("precheck", path, "--slot", slot, "--json", "result.json")
        before = versions.release(*arguments, limit_s=DIE_LIMIT_S) if slot == "0p5x0p5" else "–"
        after = versions.now(*arguments)
        report = versions.scratch / "now/result.json"
        row(f"{library}, {slot}", str(before), str(after), json.loads(report.read_text())["status"])
        report.unlink()


if __name__ == "__main__":
    for table in (other_designs, six_lead, extraction, corners, arrays, dies):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch_folder:
                table(Versions(Path(scratch_folder)))
            print()
