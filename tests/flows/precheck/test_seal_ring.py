"""The shapes of the seal ring must agree exactly, and nothing may come near it."""

import klayout.db as kdb
import pytest

from ecg2gds.flows.formats.regions import shapes_on, write_layout
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.seal_ring import seal_ring_faults
from ecg2gds.flows.tapeout.seal_ring import add_seal_ring
from ecg2gds.pdk import layers as L


@pytest.mark.parametrize(
    ("rules", "layer", "sides_um"),
    [
        (set(), L.METAL1.fill, (40, 26, 42, 28)),
        ({"GR.2"}, L.METAL1.fill, (40, 25.995, 42, 28)),
        ({"GR.2"}, L.POLY2, (0, 0, 1, 1)),  # outside a chamfered corner
        ({"GR.1", "GR.2", "GR.3"}, L.COMP, (40, 15, 50, 16.005)),
        ({"GR.3"}, L.PPLUS, (40, 15, 50, 16.005)),
        ({"GR.4"}, L.METAL1, (40, 15.4, 50, 15.9)),  # beside the ring's own Metal1
    ],
)
def test_a_shape_added_to_the_ring(rules, layer, sides_um, tmp_path):
    layout = kdb.Layout()
    add_seal_ring(top := layout.create_cell("die"), kdb.Box(0, 0, 100_000, 100_000))
    shapes_on(top, layer).insert(kdb.DBox(*sides_um))
    die = DieFile(write_layout(top, tmp_path / "die.gds"), None)
    assert {fault.split()[0] for fault in seal_ring_faults(die)} == rules
