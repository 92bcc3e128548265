"""The smaller netlists that long benches run on."""

import math

import pytest

from ecg2gds.cells import resistor_array
from ecg2gds.cells.netlist import Device, Netlist
from ecg2gds.flows import Parasitics, run_extraction
from ecg2gds.flows.extract.extraction import extracted_text
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.pdk.devices import POLY_RESISTOR, Kind
from tests.layouts import build
from tests.spice_runs import simulate


def test_lumping_keeps_every_transistors_width_and_each_nets_capacitance(ota, tmp_path):
    whole = run_extraction(ota.gds, tmp_path / "pex.spice", netlist=ota.spice)

    def widths_um(found):
        fets = (d for d in found.netlist.devices if d.model.kind is Kind.MOSFET)
        gates = [(found.net_of[d.nets[1]], d.w_um * d.count) for d in fets]
        return [sum(w for gate, w in gates if gate == net) for net in ("inp", "inn", "bias")]

    sizes = [len(whole.resistors_ohm)]
    for within_ohm in (10, math.inf):
        small = lumped(whole, within_ohm)
        sizes.append(len(small.resistors_ohm))
        assert widths_um(small) == pytest.approx(widths_um(whole))
        for net in ("inp", "out", "tail"):
            assert small.total_ff(net) == pytest.approx(whole.total_ff(net), rel=0.01)
    assert sizes[0] > sizes[1] > sizes[2] == 0
    assert len(small.netlist.devices) < len(whole.netlist.devices) / 3


def test_parallel_resistors_alone_on_their_bulk_are_not_taken_for_a_series():
    pair = tuple(Device(name, POLY_RESISTOR, ("a", "b", "bulk"), 1, 10) for name in ("r1", "r2"))
    (merged,) = lumped(Parasitics(Netlist("top", ("a", "b"), pair), (), (), {})).netlist.devices
    assert (merged.nets, merged.count) == (("a", "b", "bulk"), 2)


def test_merged_segments_have_the_impedance_of_the_whole_chain(tmp_path):
    built = build(resistor_array, tmp_path, r_kohm=(60, 2450))
    whole = run_extraction(built.gds, tmp_path / "pex.spice", netlist=built.spice)

    def admittances(found):
        lines = ["v1 a 0 ac 1", "v2 b 0 0", "v3 c 0 0", "x1 a b a c 0 resistor_array"]
        run = simulate(lines, "ac lin 1 100k 100k", "i(v2)", "i(v3)", design=extracted_text(found))
        return [run["v2"][0], run["v3"][0]]

    small = lumped(whole)
    assert len(small.netlist.devices) < len(whole.netlist.devices) / 3
    assert admittances(small) == pytest.approx(admittances(whole), rel=0.01)
