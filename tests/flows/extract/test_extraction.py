"""The extracted netlist as a whole."""

import re

import pytest

from ecg2gds.cells import mos_array
from ecg2gds.flows import CheckFailedError, InputError, Status, run_extraction, run_lvs
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import METAL2, METAL3, Layer
from tests.layouts import Sketch, build


def test_junctions_are_the_drawn_diffusions(tmp_path):
    built = build(mos_array, tmp_path, size={"w_um": 20, "l_um": 1}, fingers=2, rows=1, dummies=0)
    found = run_extraction(built.gds, tmp_path / "pex.spice", mode="c")
    by_net = {"d": [0, 0], "s": [0, 0]}
    for device in found.netlist.devices:
        j = device.junctions
        for net, sizes in (
            (0, (j.drain_area_um2, j.drain_perimeter_um)),
            (2, (j.source_area_um2, j.source_perimeter_um)),
        ):
            by_net[device.nets[net]] = [
                a + b for a, b in zip(by_net[device.nets[net]], sizes, strict=True)
            ]
    # One shared drain and two outer sources, each 10 × 0.52 µm.
    assert by_net["d"] == pytest.approx([5.2, 21.04])
    assert by_net["s"] == pytest.approx([10.4, 42.08])


@pytest.mark.parametrize(
    ("oxide", "model"), [("thin", "diode_nw2ps_03v3"), ("thick", "diode_nw2ps_06v0")]
)
def test_a_well_is_a_diode_to_the_substrate(oxide, model, tmp_path):
    built = build(mos_array, tmp_path, polarity="p", oxide=oxide)
    run_extraction(built.gds, tmp_path / "pex.spice", mode="c")
    (well,) = Sketch(built.gds).boxes(layers.NWELL)
    ((area, perimeter),) = re.findall(
        rf"^D\w+ 0 b {model} area=(\S+)p pj=(\S+)u$", (tmp_path / "pex.spice").read_text(), re.M
    )
    assert (float(area), float(perimeter)) == pytest.approx((well.area(), well.perimeter()))


def test_without_its_parasitics_the_netlist_is_the_layouts(ota, tmp_path):
    path = tmp_path / "pex.spice"
    run_extraction(ota.gds, path, netlist=ota.spice)
    text = path.read_text()
    assert (
        re.search(r"^\.subckt .*", text, re.M)[0]
        == re.search(r"^\.subckt .*", ota.spice.read_text(), re.M)[0]
    )
    assert " stage1 " in text
    shorted = re.sub(
        r"^(R\d+ \S+ \S+) \S+$", r"\1 0", re.sub(r"^[CD].*\n", "", text, flags=re.M), flags=re.M
    )
    path.write_text(shorted)
    assert run_lvs(ota.gds, path).status is Status.PASS


def test_nothing_is_extracted_unless_drc_and_lvs_pass(ota, tmp_path):
    output = tmp_path / "pex.spice"
    damaged = {
        "DRC fails: M2.1": Sketch(ota.gds).add(METAL2, 200, 0, 200.1, 9),
        "LVS fails: the label in": Sketch(ota.gds).rename(inp="inn", inn="inp"),
    }
    for reason, sketch in damaged.items():
        with pytest.raises(CheckFailedError, match=reason):
            run_extraction(sketch.save(tmp_path / "t.gds"), output, netlist=ota.spice)
    with pytest.raises(InputError, match="210/0"):
        run_extraction(
            Sketch(ota.gds).add(Layer("", 210), 200, 0, 209, 9).save(tmp_path / "t.gds"), output
        )
    assert not output.exists()


@pytest.mark.parametrize("label", ["a\n.control\nshell touch x", "a b", "0", "gnd", "$a;*'"])
def test_a_label_stays_one_plain_node(label, tmp_path):
    gds = Sketch().add(METAL3, 0, 0, 9, 1).label(METAL3, label, 1, 0.5).save(tmp_path / "t.gds")
    found = run_extraction(gds, tmp_path / "pex.spice")
    (port,) = found.netlist.ports
    assert re.fullmatch(r"\w[\w.]*", port)
    assert found.coupling_ff(port, "0") > 0
    assert [line[0] for line in (tmp_path / "pex.spice").read_text().splitlines()] == list("***.C.")


def test_an_input_is_never_overwritten(ota):
    with pytest.raises(InputError, match="would overwrite an input"):
        run_extraction(ota.gds, ota.gds)
