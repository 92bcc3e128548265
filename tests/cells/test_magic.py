"""Layouts are clean in Magic and match in netgen. The unmarked tests need neither program."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest

from ecg2gds import cells
from ecg2gds.cells.library import LIBRARY
from ecg2gds.flows import Status, run_drc, run_lvs
from ecg2gds.pdk import layers
from ecg2gds.pdk.magic import CONTACT_MERGE_NM, VIA_GROWTH_NM
from ecg2gds.pdk.rules import limit_nm
from tests.cells import magic
from tests.layouts import Sketch, assert_clean, build

GDS_OUT = Path(__file__).parents[2] / "gds_out"
COMMITTED = (
    "miller_ota",
    "two_electrode",
    "three_opamp",
    "wearable",
    "six_lead",
    "micropower",
    "holter",
)
CELLS = {generator.name: generator for generator in (*LIBRARY["device"], *LIBRARY["block"])}


def committed(name):
    return GDS_OUT / name / f"{name}.gds", GDS_OUT / name / f"{name}.spice"


@pytest.mark.parametrize("generator", [cells.mim_capacitor, cells.capacitor_array])
def test_a_bottom_plates_vias_lie_outside_the_mark_and_the_rim(generator, tmp_path):
    sketch = Sketch(build(generator, tmp_path).gds)
    tops = sketch.region(layers.FUSETOP)
    bottoms = sketch.region(layers.METAL4).interacting(tops)
    vias = sketch.region(layers.VIA4).inside(bottoms).outside(tops)
    assert bottoms.not_interacting(vias).is_empty()
    assert (vias & sketch.region(layers.CAP_MK)).is_empty()
    assert (vias.sized(VIA_GROWTH_NM) & tops.sized(limit_nm("MIMTM.3"))).is_empty()


def test_contacts_that_magic_joins_are_in_line_at_every_size_of_ring(tmp_path):
    # The contacts are centred on each side, and five pitches bring them back to the same places.
    for width_um in (3.2, 4.8, 6.4, 8.0, 9.6):
        for height_um in (2.4, 3.2, 4.0, 4.8, 5.6):
            built = build(cells.guard_ring, tmp_path, width_um=width_um, height_um=height_um)
            contacts = Sketch(built.gds).region(layers.CONTACT)
            joined = contacts.sized(CONTACT_MERGE_NM // 2).merged().sized(-CONTACT_MERGE_NM // 2)
            assert joined.width_check(limit_nm("CO.1")).is_empty(), (width_um, height_um)


def folds_parallel_resistors_into_a_series(netlist):
    """Fold resistors as netgen does, and tell if a parallel group ends up in a series.

    A resistor here is the set of its two nets, and whether it was folded from parallel ones.
    """
    resistors = [(frozenset(d.nets[:2]), False) for d in netlist.devices if d.nets[0] != d.nets[1]]
    while True:
        between, on_net = defaultdict(list), defaultdict(list)
        for nets, is_parallel in resistors:
            between[nets].append((nets, is_parallel))
            for net in nets - set(netlist.ports):
                on_net[net].append((nets, is_parallel))
        if group := next((group for group in between.values() if len(group) > 1), None):
            resistors.append((group[0][0], True))
        elif group := next((group for group in on_net.values() if len(group) == 2), None):
            if any(is_parallel for _, is_parallel in group):
                return True
            resistors.append((group[0][0] ^ group[1][0], False))
        else:
            return False
        for resistor in group:
            resistors.remove(resistor)


@pytest.mark.parametrize("r_kohm", [(100, 2450), (2450, 50, 50, 2450), (100, 314.159)])
def test_the_last_dummies_keep_netgen_from_folding_a_mixed_resistor(r_kohm):
    netlist = cells.resistor_array.netlist(r_kohm=r_kohm)
    assert not folds_parallel_resistors_into_a_series(netlist)
    working = tuple(d for d in netlist.devices if not d.name.startswith("dummy"))
    assert folds_parallel_resistors_into_a_series(replace(netlist, devices=working))


def test_the_guard_rings_device_is_a_diffusion_and_its_well_is_unmarked(tmp_path):
    built = build(cells.guard_ring, tmp_path, width_um=2, height_um=2)
    assert_clean(built)
    sketch = Sketch(built.gds)
    assert sketch.region(layers.WELL_DIODE_MK).is_empty()
    junction = sketch.region(layers.DIODE_MK) & sketch.region(layers.COMP)
    assert junction.inside(sketch.region(layers.LVPWELL)).count() == 1
    assert sketch.region(layers.NWELL).holes().count() == 1


@pytest.mark.long
def test_the_guard_ring_passes_the_foundrys_runsets(tmp_path):
    if "PDK_ROOT" not in os.environ:
        pytest.skip("PDK_ROOT is not set")
    built = build(cells.guard_ring, tmp_path)
    assert run_drc(built.gds, signoff=True).status is Status.PASS
    assert run_lvs(built.gds, built.spice, signoff=True).status is Status.PASS


@pytest.fixture(scope="module")
def _magic_and_netgen():
    if reason := magic.what_is_missing():
        pytest.skip(reason)


@pytest.mark.long
@pytest.mark.usefixtures("_magic_and_netgen")
class TestWithMagicAndNetgen:
    @pytest.mark.parametrize("flat", [False, True], ids=["hierarchical", "flat"])
    @pytest.mark.parametrize("name", COMMITTED)
    def test_a_committed_layout_passes(self, name, flat, tmp_path):
        checked = magic.check(*committed(name), name, tmp_path, flat=flat)
        assert checked.violations == []
        assert checked.matches, checked.report

    @pytest.mark.parametrize("name", CELLS)
    def test_a_library_cell_passes(self, name, tmp_path):
        built = build(CELLS[name], tmp_path)
        checked = magic.check(built.gds, built.spice, name, tmp_path)
        assert checked.violations == []
        assert checked.matches, checked.report

    def test_a_mark_over_the_bottom_plates_vias_is_an_open(self, tmp_path):
        gds, spice = committed("miller_ota")
        sketch = Sketch(gds)
        (plate,) = sketch.boxes(layers.FUSETOP)
        sketch.add(layers.CAP_MK, plate.enlarged(1.3))
        broken = sketch.save(tmp_path / "broken.gds")
        assert not magic.check(broken, spice, "miller_ota", tmp_path).matches

    def test_a_narrow_wire_is_a_violation(self, tmp_path):
        gds, spice = committed("miller_ota")
        sketch = Sketch(gds).add(layers.METAL1, 100, 0, 100.1, 5)
        checked = magic.check(sketch.save(tmp_path / "broken.gds"), spice, "miller_ota", tmp_path)
        assert any("M1.1" in rule for rule in checked.violations)

    @pytest.mark.parametrize("size", ["c_width", "r_length", "l"])
    def test_a_wrong_size_is_no_match(self, size, tmp_path):
        gds, spice = committed("miller_ota")
        wrong = tmp_path / "wrong.spice"
        wrong.write_text(re.sub(f" {size}=", f" {size}=1", spice.read_text()))
        assert not magic.check(gds, wrong, "miller_ota", tmp_path).matches
