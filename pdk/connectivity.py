"""Which layers conduct, and which of them join where they overlap."""

from collections.abc import Iterable

import klayout.db as kdb

from ecg2gds.pdk import derived as d
from ecg2gds.pdk import layers
from ecg2gds.pdk.expressions import Lazy, Shapes

# Gates and resistor bodies are cut out, so that each device terminal is a polygon of its own.
_device_bodies = d.poly2 | d.res_mk
CONDUCTORS: dict[str, Shapes] = {
    "dnwell": d.dnwell,
    "nwell": d.nwell - d.well_resistor,
    "pwell": d.isolated_pwell,
    "ntap": d.ntap - _device_bodies,
    "substrate_tap": d.ptap - d.dnwell - _device_bodies,
    "pwell_tap": (d.ptap & d.dnwell) - _device_bodies,
    "ndiff": d.nactive - _device_bodies,
    "pdiff": d.pactive - _device_bodies,
    "poly2": d.poly2 - d.res_mk,
    "contact": d.contact,
    "metal1": d.metal1,
    "via1": d.via1,
    "metal2": d.metal2,
    "via2": d.via2,
    "metal3": d.metal3,
    "via3": d.via3,
    "metal4": d.metal4,
    "via4": d.via4 - d.fusetop,  # a via over a MIM stops on its top plate
    "fusetop": d.fusetop,
    "mim_via": d.via4 & d.fusetop,
    "metal5": d.metal5,
}

DIFFUSIONS = ("ndiff", "pdiff", "ntap", "substrate_tap", "pwell_tap")
# Each cut layer with the conductors under it and the one over it, in the order of manufacture.
CUTS: tuple[tuple[str, tuple[str, ...], str], ...] = (
    ("contact", (*DIFFUSIONS, "poly2"), "metal1"),
    ("via1", ("metal1",), "metal2"),
    ("via2", ("metal2",), "metal3"),
    ("via3", ("metal3",), "metal4"),
    ("via4", ("metal4",), "metal5"),
    ("mim_via", ("fusetop",), "metal5"),
)
# Salicide joins a source to the tap that it is butted against.
BUTTED = (("ndiff", "substrate_tap"), ("ndiff", "pwell_tap"), ("pdiff", "ntap"))
WELL_TIES = (("ntap", "nwell"), ("ntap", "dnwell"), ("nwell", "dnwell"), ("pwell_tap", "pwell"))
SUBSTRATE = "substrate"


class Nets:
    """The conductors of a layout, registered with KLayout's net tracer but not yet joined."""

    def __init__(self, *regions: kdb.Region) -> None:
        self.tracer = kdb.LayoutToNetlist("layout", layers.DBU_UM)
        self.layers: dict[str, kdb.Region] = {}
        for name, region in zip(CONDUCTORS, regions, strict=True):
            self.add_layer(name, region)

    def add_layer(self, name: str, region: kdb.Region) -> kdb.Region:
        self.layers[name] = region.dup()
        self.tracer.register(self.layers[name], name)
        return self.layers[name]

    def join(self, pairs: Iterable[tuple[str, str]]) -> None:
        for first, second in pairs:
            self.tracer.connect(self.layers[first])
            self.tracer.connect(self.layers[second])
            self.tracer.connect(self.layers[first], self.layers[second])

    def join_cut(self, cut: str, below: Iterable[str], above: str) -> None:
        self.join((conductor, cut) for conductor in (*below, above))

    def join_wiring(self) -> None:
        for cut in CUTS:
            self.join_cut(*cut)
        self.join(BUTTED)


def _trace(*regions: kdb.Region) -> Nets:
    nets = Nets(*regions)
    nets.join_wiring()
    nets.join(WELL_TIES)
    nets.tracer.connect_global(nets.layers["substrate_tap"], SUBSTRATE)
    nets.tracer.extract_netlist()
    return nets


traced_nets: Lazy[Nets] = Lazy(_trace, tuple(CONDUCTORS.values()))
