"""`drc`, `lvs` and `extract`."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ecg2gds.pdk.layers import METAL1, Layer
from tests.layouts import Sketch


def test_drc_exit_status_and_json(cli, ota):
    assert cli("drc", ota.gds)[0] == 0
    narrow = Sketch().add(METAL1, 0, 0, 1, 1).add(METAL1, 1.2, 0, 2.2, 1).save("narrow.gds")
    status, out, _ = cli("drc", narrow, "--json", "r.json", "--junit", "r.xml")
    report = json.loads(Path("r.json").read_text())
    assert (status, report["format"], report["status"]) == (1, 1, "fail")
    (violation,) = report["violations"]
    assert (violation["rule"], violation["bbox"]) == ("M1.2a", [1.0, 0.0, 1.2, 1.0])
    assert "M1.2a Metal1 spacing ≥ 0.23 µm" in out
    assert "(1.1, 0.5)" in out
    assert ElementTree.parse("r.xml").getroot().get("failures") == "1"
    assert cli("drc", Sketch().add(Layer("", 210), 0, 0, 1, 1).save("ldmos.gds"))[0] == 2


def test_lvs_exit_status_and_json(cli, ota):
    assert cli("lvs", ota.gds, ota.spice)[0] == 0
    swapped = Sketch(ota.gds).rename(inp="inn", inn="inp").save("swapped.gds")
    assert cli("lvs", swapped, ota.spice, "--json", "r.json")[0] == 1
    report = json.loads(Path("r.json").read_text())
    assert (report["format"], report["status"], report["differences"][0]["kind"]) == (
        1,
        "fail",
        "pin",
    )


def test_users_text_stays_text_in_the_terminal_and_in_xml(cli, ota):
    Path("t.spice").write_text(
        ota.spice.read_text().replace(" vdd vss\n", " vdd vss [red]<a>&\x07\n", 1)
    )
    status, out, _ = cli("lvs", ota.gds, "t.spice", "--junit", "r.xml")
    assert status == 1
    assert "port [red]<a>&? has no label" in out
    assert "port [red]<a>&" in ElementTree.parse("r.xml").find("testcase/failure").text


def test_extract_modes_and_its_gate(cli, ota):
    for mode, has_resistors in (("c", False), ("rc", True)):
        assert cli("extract", ota.gds, "-o", "x.spice", "--mode", mode)[0] == 0
        assert ("\nR1 " in Path("x.spice").read_text()) is has_resistors
    swapped = Sketch(ota.gds).rename(inp="inn", inn="inp").save("swapped.gds")
    status, _, err = cli("extract", swapped, "-o", "y.spice", "--netlist", ota.spice)
    assert (status, Path("y.spice").exists()) == (1, False)
    assert "LVS fails" in err


def test_a_report_never_overwrites_an_input(cli, ota):
    assert cli("drc", ota.gds, "--json", ota.gds)[0] == 2
    assert cli("drc", ota.gds)[0] == 0


@pytest.mark.parametrize("arguments", [[], ["rn"], ["drc"], ["drc", "absent.gds"], ["drc", "."]])
def test_a_wrong_call_exits_with_2(cli, arguments):
    status, out, err = cli(*arguments)
    assert status == 2
    assert "Traceback" not in out + err
