"""`layout`: from a user's netlist to a checked layout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ecg2gds.cells import RoutingError
from ecg2gds.cells.assembly.router import Router
from ecg2gds.flows import Status, layout_netlist, run_extraction, run_lvs
from ecg2gds.pdk.layers import METAL2
from tests.layouts import Sketch
from tests.random_circuits import RandomCircuit, faults_of_the_layout
from tests.shared_data import DRAWN_AGAIN, human_area_um2, needs_data, real_layout

FORMATS = Path(__file__).parents[2] / "formats"
OTA = FORMATS / "ota.spice"
NMOS, PMOS = "nfet_03v3 W=4u L=1u", "pfet_03v3 W=4u L=1u"


@pytest.fixture
def laid_out(tmp_path):
    def run(ports, *lines, **options):
        path = tmp_path / "block.spice"
        path.write_text("\n".join([f".subckt block {ports}", *lines, ".ends"]))
        result = layout_netlist(path, options, out=tmp_path)
        assert result.status is Status.PASS, [*result.drc.faults, *result.lvs.faults]
        return result

    return run


def test_the_command_lays_out_an_xschem_netlist_and_says_what_it_found(cli):
    status, out, _ = cli("layout", OTA, "--json", "result.json", "--junit", "result.xml")
    assert status == 0
    for found in ("differential pair: XM1, XM2", "mirror: XM3, XM4", "mirror: XM5, XM6"):
        assert found in out
    result = json.loads(Path("result.json").read_text())
    assert (result["status"], result["checks"]) == ("pass", {"drc": "pass", "lvs": "pass"})
    assert run_lvs("gds_out/ota/ota.gds", OTA).status is Status.PASS
    assert Path("gds_out/ota/ota.png").is_file()
    found = run_extraction("gds_out/ota/ota.gds", "pex.spice", mode="c")
    assert f"INN, INP, with {found.total_ff('INN'):.2f} and {found.total_ff('INP'):.2f} fF" in out
    assert found.total_ff("INP") == pytest.approx(found.total_ff("INN"), rel=0.01)


@pytest.mark.slow
def test_the_same_netlist_gives_the_same_bytes(tmp_path):
    command = [
        Path(sys.executable).with_name("ecg2gds"),
        "layout",
        OTA,
        "--out",
        tmp_path / "other",
    ]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "99"})
    ours = layout_netlist(OTA, out=tmp_path).gds
    assert ours.read_bytes() == (tmp_path / "other/ota/ota.gds").read_bytes()


def test_a_toml_file_sets_matching_pins_and_outline(cli):
    status, out, _ = cli("layout", OTA, "--config", FORMATS / "layout_1.toml")
    assert status == 0
    assert "matched: XM5, XM6" in out
    sketch = Sketch("gds_out/ota/ota.gds")
    box = sketch.cell.dbbox()
    assert (box.width(), box.height()) == pytest.approx((90, 70))
    assert sketch.position_of("INP")[0] < box.left + 1
    assert sketch.position_of("INN")[0] > box.right - 1
    assert sketch.position_of("OUT")[1] > box.top - 1


@pytest.mark.slow
def test_matching_can_be_switched_off(tmp_path):
    assert not layout_netlist(OTA, {"matching": {"auto": False}}, out=tmp_path).notes
    notes = layout_netlist(OTA, {"matching": {"ignore": ["m1"]}}, out=tmp_path).notes
    assert notes == ("mirror: XM3, XM4", "mirror: XM5, XM6")


def test_logic_is_not_mistaken_for_a_pair_or_a_mirror(laid_out):
    nand = (
        f"M1 y a x vss {NMOS}",
        f"M2 x b vss vss {NMOS}",
        f"M3 y a vdd vdd {PMOS}",
        f"M4 y b vdd vdd {PMOS}",
    )
    assert not laid_out("a b y vdd vss", *nand).notes


def test_ratioed_passives_are_found_and_built_of_one_unit(laid_out):
    result = laid_out(
        "a b c vss",
        "XR1 a x vss ppolyf_u_1k r_width=1u r_length=20u",
        "XR2 x b vss ppolyf_u_1k r_width=1u r_length=80u",
        "XC1 x c cap_mim_2f0fF c_width=8u c_length=8u m=2",
        "XC2 x b cap_mim_2f0fF c_width=8u c_length=8u m=6",
    )
    assert set(result.notes) == {
        "matched resistors: XR1, XR2",
        "XR2 is drawn in 4 segments, whose ends add 0.6%",
        "matched capacitors: XC1, XC2",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ports", "lines"),
    [
        ("d g s", ["M1 d g s s nfet_03v3 W=0.22u L=0.28u"]),
        ("d g s", ["M1 d g s s pfet_05v0 W=0.3u L=0.5u", "M2 d g s s pfet_06v0 W=500u L=50u"]),
        ("d g s", ["M1 d g s s nfet_03v3 W=10u L=0.285u nf=3"]),
        ("d g unused", [".global gnd!", f"M1 d g gnd! gnd! {NMOS}"]),
        ("D[0] a<1> x-y", [f"M1 d[0] a<1> x-y 0 {NMOS}"]),
        ("a b", ["XR1 a b ppolyf_u_1k r_width=1u r_length=1u"]),
        (
            "a b vss",
            ["XR1 a b sub ppolyf_u_1k r_width=1u r_length=5000u", f"M1 a b vss vss {NMOS}"],
        ),
        (
            "a vdd vss",
            [
                "XR1 a a vdd ppolyf_u_1k_6p0 r_width=2u r_length=90u",
                "D1 vss a diode_nd2ps_06v0 area=1p pj=4u",
            ],
        ),
        ("a b", ["XC1 a b cap_mim_2f0fF c_width=100u c_length=100u"]),
    ],
)
def test_odd_but_legal_netlists_come_out_clean(ports, lines, laid_out):
    assert laid_out(ports, *lines).lvs.devices_compared == sum(line[0] != "." for line in lines)


@pytest.mark.parametrize(
    ("line", "config", "message"),
    [
        ("Q1 vss vss a pnp_05p00x05p00", "", "Q1: ecg2gds does not draw pnp_05p00x05p00"),
        ("M2 a b vss vss nfet_06v0_dn W=1u L=1u", "", "M2: nfet_06v0_dn lies in a deep Nwell"),
        (f"M2 a b vss b {NMOS}", "", "M1 lies on vss but M2 on b"),
        (
            "M2 a b vss vss nfet_03v3 W=1u L=0.18u",
            "",
            "M2: its gate length is 0.18 µm; it must be at least 0.28",
        ),
        ("M2 a b vss vss nfet_03v3 W=1u L=1u nf=9", "", "M2: a finger is 0.111"),
        ("M2 a b vss vss nfet_03v3 W=1 L=1u", "", "past the limit of 10000"),
        ("XC1 a b cap_mim_2f0fF c_width=4u c_length=4u", "", "XC1: its area is 16 µm²"),
        ("R1 a b 10k", "", "R1 (10k)"),
        ("R1 a b 0", "", "the ports a and b are one net"),
        ("", "[outlines]", "unknown setting 'outlines'. Did you mean 'outline'?"),
        ("", "[pins]\nlft = ['a']", "Did you mean 'left'?"),
        ("", "[pins]\nleft = 'a'", "pins.left='a': it should be a valid list"),
        ("", "[pins]\nleft = ['c']", "unknown net 'c'"),
        ("", "[pins]\nleft = ['a']\ntop = ['A']", "a is listed twice"),
        ("", "[outline]\nwidth_um = 50", "needs both"),
        ("", "[outline]\nwidth_um = 0\nheight_um = 9", "must be 5 to 2000 µm"),
        ("", "[matching]\ngroups = [['M1', 'M7']]", "unknown device 'M7'"),
        (
            f"M2 a b b b {PMOS}",
            "[matching]\ngroups = [['M1', 'M2']]",
            "need one model, bulk and gate length",
        ),
        ("", "pins = [", "not valid TOML"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(line, config, message, cli):
    Path("in.spice").write_text(f".subckt block a b vss\nM1 a b vss vss {NMOS}\n{line}\n.ends\n")
    Path("in.toml").write_text(config or "[pins]")
    status, _, error = cli("layout", "in.spice", "--config", "in.toml")
    assert (status, error.count("\n")) == (2, 1)
    assert message in error
    assert not Path("gds_out").exists()


def test_the_top_is_named_where_there_are_several(cli):
    Path("two.spice").write_text(
        "".join(f".subckt {n} a b\nM1 a b b b {NMOS}\n.ends\n" for n in ("one", "two"))
    )
    assert "name the top with --top; it has one, two" in cli("layout", "two.spice")[2]
    assert "Did you mean 'two'" in cli("layout", "two.spice", "--top", "twoo")[2]
    assert cli("layout", "two.spice", "--top", "TWO")[0] == 0


@pytest.mark.slow
def test_what_does_not_fit_is_named_and_drawn_and_the_earlier_layout_stays(cli):
    assert cli("layout", OTA)[0] == 0
    earlier = Path("gds_out/ota/ota.gds").read_bytes()
    Path("small.toml").write_text("[outline]\nwidth_um = 20\nheight_um = 20")
    status, _, error = cli("layout", OTA, "--config", "small.toml")
    assert status == 2
    assert "does not fit the outline of 20 × 20 µm" in error
    assert "See gds_out/ota.failed.png" in error
    assert Path("gds_out/ota.failed.png").read_bytes().startswith(b"\x89PNG")
    assert Path("gds_out/ota/ota.gds").read_bytes() == earlier


@pytest.mark.slow
def test_what_cannot_be_routed_is_named_and_drawn(tmp_path, monkeypatch):
    start = Router.__init__

    def walled_in(router, maze, nets, *rest):
        start(router, maze, nets, *rest)
        router.prices.owner[router.prices.owner < 0] = -2

    monkeypatch.setattr(Router, "__init__", walled_in)
    with pytest.raises(
        RoutingError, match=r"ota: \w+ cannot reach .* on Metal\d\. See .*ota.failed.png"
    ):
        layout_netlist(OTA, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["ota.failed.png"]


def test_a_broken_layout_is_never_a_success(cli, monkeypatch):
    from ecg2gds.flows.commands import layout as netlist_layout

    write = netlist_layout.write_layout

    def shorted(design, name, work):
        write(design, name, work)
        Sketch(work.file(".gds")).add(METAL2, -3, 0, 3, 40).save(work.file(".gds"))

    monkeypatch.setattr(netlist_layout, "write_layout", shorted)
    status, out, _ = cli("layout", OTA)
    assert status == 1
    assert "LVS: fail" in out


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 3, 6, 8, 9, 11, 13, 16, 18, 19, 79])
def test_a_random_circuit_comes_out_clean(seed, tmp_path):
    (tmp_path / "in.spice").write_text(RandomCircuit(seed).text)
    result = layout_netlist(tmp_path / "in.spice", out=tmp_path)
    assert result.lvs.devices_compared
    assert not faults_of_the_layout(result)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("name", DRAWN_AGAIN)
def test_a_real_netlist_is_clean_in_half_again_the_humans_area(name, tmp_path):
    result = layout_netlist(real_layout(name).spice, out=tmp_path, signoff="PDK_ROOT" in os.environ)
    assert result.status is Status.PASS, [*result.drc.faults, *result.lvs.faults]
    assert result.width_um * result.height_um <= 1.5 * human_area_um2(name)
