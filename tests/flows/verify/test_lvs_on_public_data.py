"""LVS on the foundry's device tests and on other people's layouts, as they saved them."""

import re

import pytest

from ecg2gds.flows import Status, run_extraction, run_lvs
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from tests.shared_data import DATA, REAL_LAYOUTS, needs_data, real_layout

pytestmark = needs_data
PAIRS = sorted((DATA / "foundry_lvs").glob("*.oas"))
TRANSISTOR_PAIRS = [path for path in PAIRS if "fet_" in path.name]


def each(paths):
    return pytest.mark.parametrize("layout", paths, ids=lambda path: path.stem)


def test_all_pairs_are_here():
    assert (len(PAIRS), len(TRANSISTOR_PAIRS)) == (36, 10)


@pytest.mark.slow
@each([path for path in PAIRS if path not in TRANSISTOR_PAIRS])
def test_a_foundry_pair_matches(layout):
    result = run_lvs(layout, layout.with_suffix(".cdl"))
    assert result.status is Status.PASS, result.faults
    assert result.devices_compared


@pytest.mark.slow
@each(TRANSISTOR_PAIRS)
def test_a_transistor_pair_differs_only_by_its_butted_source(layout, tmp_path):
    """In each, a source is butted against a tap, and the netlist gives it a net of its own.

    Most also leave the fingers of a transistor joined by nothing but their labels.
    """
    cdl = layout.with_suffix(".cdl")
    shorts = run_lvs(layout, cdl, join_labels=True).differences
    assert {d.kind for d in shorts} == {"short"}
    butted = [re.search(r"and (\w+) are shorted", d.message)[1] for d in shorts]
    assert all(re.search(r"bodytie_\d_r0_s$", net) for net in butted), butted
    bulk = shorts[0].message.split()[0]
    links = "".join(f"R{n} {net} {bulk} 0\n" for n, net in enumerate(butted))
    (tmp_path / "linked.cdl").write_text(cdl.read_text().replace(".ENDS", f"{links}.ENDS"))
    mended = run_lvs(layout, tmp_path / "linked.cdl", join_labels=True)
    # The topology then matches, but nothing but silicon joins such a source to the bulk's pin.
    opens = [d.message for d in mended.differences if d.kind != "electrical"]
    assert len(opens) == len(butted), mended.faults
    assert all("joined only through" in message for message in opens)
    assert mended.devices_compared > 90


@pytest.mark.parametrize(
    "name", ["comparator", "pseudo_resistor", "r2r_dac", "ring_oscillator", "bandgap"]
)
def test_a_matching_real_layout_passes_unedited(name):
    built = real_layout(name)
    result = run_lvs(built.gds, built.spice)
    assert result.status is Status.PASS, result.faults


def test_the_current_dac_has_96_gates_against_30():
    built = real_layout("current_dac")
    result = run_lvs(built.gds, built.spice)
    assert result.status is Status.FAIL
    assert {"extra", "size"} <= {difference.kind for difference in result.differences}
    assert len(LayoutCircuit(LayoutFile(built.gds)).devices) == 96


def test_the_op_amp_has_two_drains_butted_against_their_taps():
    built = real_layout("opamp")
    assert sorted(map(str, run_lvs(built.gds, built.spice).differences)) == [
        f"vss and {net} are shorted near ({x}, 2288.09) on COMP, "
        "where a tap is butted against a diffusion"
        for net, x in (("net3", 1351.42), ("net5", 1311.42))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL_LAYOUTS)
def test_a_real_layout_extracts_near_magics_figures(name, tmp_path):
    built = real_layout(name)
    found = run_extraction(built.gds, tmp_path / "pex.spice")
    rows = (
        line.split(",")
        for line in built.gds.with_name("magic_net_capacitance.csv").read_text().split()[1:]
    )
    ratios = sorted(
        found.total_ff(net) / float(ff)
        for net, ff in rows
        if net in found.netlist.ports and float(ff) > 1
    )
    # Magic reads low, counts wells on supplies, and gives a resistor's body no capacitance at all.
    assert 0.8 < ratios[len(ratios) // 2] < (4 if name == "r2r_dac" else 1.4)
    assert len(found.resistors_ohm) < 10 * len(found.netlist.devices)
