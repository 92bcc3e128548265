"""The foundry's pad cells, from the installed PDK."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import klayout.db as kdb

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_reader import read_layout
from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.formats.spice.parser import parse_deck
from ecg2gds.flows.formats.spice.reader import read_subcircuit
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.tapeout.rails import RingNets
from ecg2gds.flows.verify.pin_tracing import net_shapes
from ecg2gds.pdk.expressions import to_nm
from ecg2gds.pdk.layers import DBU_UM, METAL2, METALS, PAD
from ecg2gds.pdk.shuttle import (
    ANALOG_PAD,
    CORNER,
    FILLERS_UM,
    IO_LIBRARY,
    PAD_DEPTH_UM,
    PAD_PINS,
    PAD_WIDTH_UM,
)
from ecg2gds.pdk.stack import LEVELS, OXIDE_FF_PER_UM, Level

_PIN_DEPTH_NM = 500


class _Plate(NamedTuple):
    """One metal of the analog pad."""

    level: Level
    pad_net: kdb.Region
    all_nets: kdb.Region


class PadCells:
    """The cells of the pad ring: their `layout`, and the `ports` of each by its name."""

    def __init__(self) -> None:
        pdk = FoundryPdk.from_environment("a die")
        layout_path = pdk.library_layout(IO_LIBRARY)
        self.spice = pdk.library_netlist(IO_LIBRARY)
        self.layout = read_layout(layout_path)
        subcircuits = parse_deck(self.spice).subcircuits
        names = (*PAD_PINS, CORNER, *FILLERS_UM)
        if missing := [n for n in names if not (self.layout.has_cell(n) and n in subcircuits)]:
            raise InputError(f"the library of {layout_path} has no cell {missing[0]}")
        if abs(self.layout.dbu - DBU_UM) > 1e-9:
            raise InputError(f"{layout_path}: its unit is not 1 nm")
        self.ports = {name: subcircuits[name].ports for name in names}

    def pin(self, name: str) -> kdb.Region:
        """Return the fingers of Metal2 on the edge that faces the core."""
        depth_nm = to_nm(PAD_DEPTH_UM)
        edge = kdb.Box(0, depth_nm - _PIN_DEPTH_NM, to_nm(PAD_WIDTH_UM), depth_nm)
        return region_of(self.layout.cell(name), METAL2, near=edge) & kdb.Region(edge)

    def opening(self, name: str) -> kdb.Box:
        """Return the opening in the passivation, where the wire is bonded."""
        return region_of(self.layout.cell(name), PAD).bbox()

    def devices_on(self, net: str, rails: RingNets) -> list[Device]:
        """Return the devices on an analog pad's pin, connected to this net and these rails."""
        pin = PAD_PINS[ANALOG_PAD].lower()
        nets = {port.lower(): rail for port, rail in rails.by_pad_port().items()} | {pin: net}
        devices = read_subcircuit(self.spice, ANALOG_PAD).netlist.devices
        on_pin = [device for device in devices if pin in device.nets]
        return [
            replace(device, name=f"pad_{net}_{number}", nets=tuple(nets[n] for n in device.nets))
            for number, device in enumerate(on_pin)
        ]

    @cached_property
    def metal_ff(self) -> float:
        """The capacitance of an analog pad's metal, as parallel plates."""
        cell = self.layout.cell(ANALOG_PAD)
        finger = next(self.pin(ANALOG_PAD).each())
        pad_net = net_shapes(cell, [(METAL2, finger.bbox().center())])
        levels = {level.conductor: level for level in LEVELS}
        plates = [
            _Plate(
                levels[metal.name.lower()],
                pad_net.get(metal, kdb.Region()),
                region_of(cell, metal).merged(),
            )
            for metal in METALS
        ]
        return sum(
            capacitance_ff
            for index, plate in enumerate(plates)
            for capacitance_ff in _plate_capacitances_ff(plate, plates[:index], plates[index + 1 :])
        )


def _plate_capacitances_ff(
    plate: _Plate, below: Sequence[_Plate], above: Sequence[_Plate]
) -> Iterator[float]:
    """Each part of a plate faces the nearest conductor above it, and the nearest below."""
    uncovered = plate.pad_net
    for other in reversed(below):
        gap_um = plate.level.bottom_um - other.level.top_um
        yield _parallel_plate_ff((uncovered & other.all_nets) - other.pad_net, gap_um)
        uncovered = uncovered - other.all_nets
    yield _parallel_plate_ff(uncovered, plate.level.bottom_um)
    uncovered = plate.pad_net
    for other in above:
        gap_um = other.level.bottom_um - plate.level.top_um
        yield _parallel_plate_ff((uncovered & other.all_nets) - other.pad_net, gap_um)
        uncovered = uncovered - other.all_nets


def _parallel_plate_ff(overlap: kdb.Region, gap_um: float) -> float:
    return OXIDE_FF_PER_UM * overlap.area() * DBU_UM**2 / gap_um
