"""The tables of docs/performance.md that need no earlier release. Short times are medians.

With `PDK_ROOT` set, the foundry's `run_drc.py` is timed beside ours.
"""

import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import klayout.db as kdb

from ecg2gds.cells import Ecg2gdsError
from ecg2gds.flows import layout_netlist, run_design
from tests.other_settings import OTHER_SETTINGS, errors_percent
from tests.random_circuits import RandomCircuit, faults_of_the_layout
from tests.shared_data import DATA, DRAWN_AGAIN, REAL_LAYOUTS, human_area_um2, real_layout

ECG2GDS = Path(sys.executable).with_name("ecg2gds")
RUNS = 5


def once(*command):
    """Seconds, and peak megabytes of the largest process. Only `--out` outlasts it, as a cache."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        text = output.read().decode()
    if os.waitstatus_to_exitcode(status) not in (0, 1) or "Traceback" in text:
        sys.exit(f"{command} gave no verdict:\n{text[-2000:]}")
    return seconds, usage.ru_maxrss / 1024


def median(*arguments, runs=RUNS):
    measured = zip(*(once(ECG2GDS, *arguments) for _ in range(runs)), strict=True)
    return tuple(map(statistics.median, measured))


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def variation():
    def timed(title, *arguments):
        seconds, megabytes = once(ECG2GDS, "run", *arguments, "--out", out)
        row(title, f"{seconds:.1f}", f"{megabytes:.0f}")

    row("run", "time, s", "memory, MB")
    with tempfile.TemporaryDirectory() as out:
        for title in ("wearable, 200 dies, from nothing", "the same again"):
            timed(title, "wearable", "--monte-carlo", 200)
        for jobs in (1, 2):  # each with dies of its own
            timed(
                f"200 more on {jobs}",
                "wearable",
                "--monte-carlo",
                200,
                "--seed",
                1 + jobs,
                "--jobs",
                jobs,
            )
        timed("2,000 more", "wearable", "--monte-carlo", 2000, "--seed", 4)


def dies():
    """It needs the pad cells in `PDK_ROOT`."""
    row("command", "time, s", "memory, MB")
    seconds, megabytes = once(ECG2GDS, "tapeout", "six_lead", "--slot", "0p5x0p5")
    row("tapeout", f"{seconds:.0f}", f"{megabytes:.0f}")


def sizing():
    row("spec", "time, s", "memory, MB")
    for spec in sorted((Path(__file__).parents[2] / "docs/specs").glob("*.toml")):
        seconds, megabytes = once(ECG2GDS, "size", "miller_ota", "--spec", spec)
        row(spec.stem, f"{seconds:.0f}", f"{megabytes:.0f}")


def checks():
    launcher = Path(
        os.environ.get("PDK_ROOT", ""), "gf180mcuD/libs.tech/klayout/tech/drc/run_drc.py"
    )
    row("layout", "`drc`, s", "`run_drc.py`, s", "ratio", "`lvs`, s", "`extract`, s")
    for name in REAL_LAYOUTS:
        built = real_layout(name)
        drc, lvs, extract = (
            median(*arguments)[0]
            for arguments in (
                ("drc", built.gds),
                ("lvs", built.gds, built.spice),
                ("extract", built.gds, "-o", "x"),
            )
        )
        peer = ["–", "–"]
        if launcher.is_file():
            seconds, _ = once(sys.executable, launcher, f"--path={built.gds}", "--variant=D")
            peer = [f"{seconds:.1f}", f"{seconds / drc:.0f}×"]
        row(name, f"{drc:.2f}", *peer, f"{lvs:.2f}", f"{extract:.2f}")


def repeated(built, copies, folder):
    """The layout and its netlist several times over. The copies share only their ground."""
    layout = kdb.Layout()
    layout.read(str(built.gds))
    original, top = layout.top_cell(), layout.create_cell("many")
    text = built.spice.read_text()
    ports = next(line for line in text.splitlines() if line.startswith(".subckt")).split()[2:]
    calls, every_port = [], {}
    for copy in range(copies):
        names = {port: port if port == "VSS" else f"{port}_{copy}" for port in ports}
        shift = kdb.Trans(original.bbox().width() * 11 // 10 * copy, 0)
        top.insert(kdb.CellInstArray(original, shift))
        for layer in layout.layer_indexes():
            for shape in original.shapes(layer).each(kdb.Shapes.STexts):
                top.shapes(layer).insert(
                    kdb.Text(names[shape.text_string], shift * shape.text_trans)
                )
        calls.append(f"x{copy} {' '.join(names.values())} {original.name}\n")
        every_port |= dict.fromkeys(names.values())
    gds, spice = folder / f"{copies}.oas", folder / f"{copies}.spice"
    layout.write(str(gds))
    spice.write_text(f".subckt many {' '.join(every_port)}\n{''.join(calls)}.ends\n{text}")
    return gds, spice


def growth():
    row("bandgap", "×1", "×10", "time", "memory")
    with tempfile.TemporaryDirectory() as folder:
        files = [repeated(real_layout("bandgap"), copies, Path(folder)) for copies in (1, 10)]
        for command in ("drc", "lvs", "extract"):
            small, large = (
                median(
                    command,
                    gds,
                    *{"lvs": [spice, "--join-labels"], "extract": ["-o", "x"]}.get(command, []),
                    runs=1,
                )
                for gds, spice in files
            )
            sizes = (
                f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in (small, large)
            )
            row(
                f"`{command}`",
                *sizes,
                *(f"{b / a:.1f}×" for a, b in zip(small, large, strict=True)),
            )


def other_settings():
    row("design", "asked", "DRC, LVS", "error after layout, %")
    for name, asked in OTHER_SETTINGS:
        with tempfile.TemporaryDirectory() as folder:
            result = run_design(name, asked, out=folder)
        errors = errors_percent(asked, result.post_layout).items()
        settings = " ".join(f"{key}={value:g}" for key, value in asked.items())
        checks = f"{result.drc.status}, {result.lvs.status}"
        row(
            f"`{name}`",
            f"`{settings}`",
            checks,
            ", ".join(f"{k} {e:+.1f}" for k, e in errors if not k.endswith("_um")),
        )


def real_netlists():
    row("netlist", "ours, µm", "ours, µm²", "by hand, µm²", "ratio", "time, s")
    for name in DRAWN_AGAIN:
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder) / "result.json"
            seconds, _ = once(ECG2GDS, "layout", real_layout(name).spice, "--json", report)
            result = json.loads(report.read_text())
        assert result["status"] == "pass", name
        width, height, human = result["width_um"], result["height_um"], human_area_um2(name)
        areas = (f"{area:,.0f}" for area in (width * height, human))
        row(
            name,
            f"{width:g} × {height:g}",
            *areas,
            f"{width * height / human:.2f}",
            f"{seconds:.1f}",
        )


def lay_out_random(seed):
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder) / "in.spice", time.perf_counter()
        path.write_text(RandomCircuit(seed).text)
        try:
            result = layout_netlist(path, out=folder)
        except Ecg2gdsError as error:
            return [str(error)], time.perf_counter() - start
        return faults_of_the_layout(result), time.perf_counter() - start


def random_circuits():
    with multiprocessing.Pool(maxtasksperchild=25) as pool:
        results = pool.map(lay_out_random, range(200), chunksize=1)
    for seed, (faults, _) in enumerate(results):
        if faults:
            print(f"seed {seed}: {faults[0]}")
    seconds = [time_s for _, time_s in results]
    row("random circuits", "clean", "median, s", "longest, s")
    clean = sum(not faults for faults, _ in results)
    row(str(len(results)), str(clean), f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}")


if __name__ == "__main__":
    on_shared_data = (real_netlists, checks, growth, dies)
    for table in (variation, sizing, other_settings, random_circuits, *on_shared_data):
        if table in on_shared_data and not DATA.is_dir():
            sys.exit("The other tables need ../shared/data.")
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
            print()
