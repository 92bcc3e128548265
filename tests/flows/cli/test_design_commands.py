"""`list`, `build` and `run`."""

import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ecg2gds.cells import list_designs

CONFIG = Path(__file__).parents[2] / "formats" / "config_1.toml"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(tmp_path):
    """Stand-ins for the results of an earlier run, and a check that they are untouched."""
    folder = tmp_path / "gds_out/miller_ota"
    (folder / "simulations").mkdir(parents=True)
    for name in ("miller_ota.gds", "miller_ota.pex.spice", "metrics.json", "simulations/log"):
        (folder / name).write_text("earlier")
    before = snapshot(folder)
    yield
    assert snapshot(folder) == before
    assert {path.name for path in folder.parent.glob(".*")} <= {".cache"}


def fake_ngspice(folder, monkeypatch, script):
    program = folder / "bin/ngspice"
    program.parent.mkdir()
    program.write_text(f'#!/bin/sh\n[ "$1" = -v ] && echo ngspice-39 && exit\n{script}\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")


def test_list_shows_designs_and_parameters(cli):
    status, out, _ = cli("list")
    assert status == 0
    assert all(name in out for name in list_designs())
    status, out, _ = cli("list", "miller_ota")
    (row,) = (line.split() for line in out.splitlines() if "cc_pf" in line)
    assert " ".join(row) == "cc_pf 1.2 pF 0.11 to 200 pF Miller capacitor"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_build_takes_a_stored_config_and_settings_override_it(cli, encoding):
    Path("c.toml").write_bytes(CONFIG.read_text().replace("\n", "\r\n").encode(encoding))
    assert (
        cli("build", "miller_ota", "--config", "c.toml", "--set", "rz_kohm=47k", "--out", "a b")[0]
        == 0
    )
    header = Path("a b/miller_ota/miller_ota.spice").read_text().splitlines()[1].split()
    assert {"cc_pf=2", "rz_kohm=47", "polarity=n", "pair.w_um=120", "load.l_um=4"} <= set(header)


def test_run_prints_progress_and_a_table_and_writes_reports(cli):
    status, out, err = cli(
        "run", "miller_ota", "--set", "cc_pf=110f", "--json", "r.json", "--junit", "r.xml"
    )
    assert status == 1
    assert "extracting parasitics" in err
    table = out.partition("DRC: pass")[0]
    rows = {line.split()[0]: line.split()[1:] for line in table.splitlines() if line.strip()}
    assert rows["metric"] == ["limit", "schematic", "post-layout", "verdict"]
    assert (rows["gain_db"][-1], rows["phase_margin_deg"][-1]) == ("pass", "fail")
    assert json.loads(Path("r.json").read_text()) == json.loads(
        Path("gds_out/miller_ota/metrics.json").read_text()
    )
    suite = ElementTree.parse("r.xml").getroot()
    assert [case.get("name") for case in suite if len(case)] == ["phase_margin_deg"]
    assert (suite.get("tests"), suite.get("failures")) == ("4", "1")


@pytest.mark.usefixtures("earlier")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["miler_ota"], "unknown design 'miler_ota'. Did you mean 'miller_ota'?"),
        (["../x"], "../x: give the name of a design, FILE.py or FILE.py:NAME"),
        (["x"], "unknown design 'x'. Known: capacitor_array,"),
        (["miller_ota", "--set", "cc=2p"], "unknown parameter 'cc'. Did you mean 'cc_pf'?"),
        (
            ["miller_ota", "--set", "cc_pf=1u"],
            "cc_pf=1e+06 pF is outside its range, 0.11 to 200 pF",
        ),
        (["miller_ota", "--set", "cc_pf"], "expected key=value"),
        (["miller_ota", "--set", "polarity=[red]\x1b"], "must be n or p"),
        (["miller_ota", "--config", "absent.toml"], "absent.toml: no such file"),
        (["miller_ota", "--config", __file__], "not valid TOML"),
        (["miller_ota", "--jobs", "0"], "must be positive"),
        (["miller_ota", "--monte-carlo", "-1"], "give 0 to 100000 runs"),
        (["miller_ota", "--monte-carlo", "5", "--seed", "-1"], "0 or more"),
        (["miller_ota", "--corners", "--keep", "ss_0C_lo"], "Did you mean 'ss_0C_low'?"),
        (["miller_ota", "--tolerance", "5%"], "needs --baseline"),
        (["miller_ota", "--baseline", __file__], "not valid JSON"),
        (
            ["miller_ota", "--baseline", CONFIG.with_name("metrics_1.json")],
            "for two_electrode, not",
        ),
        (["miller_ota", "--ecg-unit", "mV"], "need --ecg"),
        (["miller_ota", "--spec", CONFIG], "no such key"),
        (["miller_ota", "--out", "gds_out/miller_ota/metrics.json"], "cannot write results"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, arguments, message):
    status, out, err = cli("run", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.usefixtures("earlier")
def test_a_missing_ngspice_is_reported_before_any_work(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    status, _, err = cli("run", "miller_ota")
    assert (status, err.count("\n")) == (2, 1)
    assert "ngspice is not installed" in err


@pytest.mark.usefixtures("earlier")
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("kill -SEGV $$", "ngspice ended with status -11"),
        ("exit 0", "analysis left no results"),
        ("exec sleep 100", "did not finish in 1 s"),
        (
            f'sed -i "s/^Cload.*/Vclash vdd 0 9/" bench.cir; exec {shutil.which("ngspice")} "$@"',
            "did not converge",
        ),
    ],
    ids=["crashes", "silent", "hangs", "diverges"],
)
def test_a_simulation_that_goes_wrong_is_named(cli, script, message, tmp_path, monkeypatch):
    fake_ngspice(tmp_path, monkeypatch, script)
    status, _, err = cli("run", "miller_ota", "--timeout", 1 if "sleep" in script else 100)
    assert status == 2
    assert err.splitlines()[-1].startswith("ecg2gds: the post layout ")
    assert message in err.splitlines()[-1]
    assert (tmp_path / "gds_out/miller_ota.failed/ngspice.log").exists()
