"""The foundry's pad cells, from the installed PDK."""

from dataclasses import replace
from functools import cached_property

import klayout.db as kdb

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_reader import read_layout
from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.formats.spice.parser import parse_deck
from ecg2gds.flows.formats.spice.reader import read_subcircuit
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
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
    RAILS,
)
from ecg2gds.pdk.stack import LEVELS, OXIDE_FF_PER_UM

_PIN_DEPTH_NM = 500


class PadCells:
    def __init__(self) -> None:
        pdk = FoundryPdk.from_environment("a die")
        layout_path, self.spice = pdk.library_layout(IO_LIBRARY), pdk.library_netlist(IO_LIBRARY)
        self.layout, subcircuits = read_layout(layout_path), parse_deck(self.spice).subcircuits
        self.ports = {}
        for name in (*PAD_PINS, CORNER, *FILLERS_UM):
            if not self.layout.has_cell(name) or name not in subcircuits:
                raise InputError(f"the library of {layout_path} has no cell {name}")
            self.ports[name] = subcircuits[name].ports
        if abs(self.layout.dbu - DBU_UM) > 1e-9:
            raise InputError(f"{layout_path}: its unit is not 1 nm")

    def pin(self, name: str) -> kdb.Region:
        """The fingers of Metal2 on the edge that faces the core."""
        edge = kdb.Box(
            0, to_nm(PAD_DEPTH_UM) - _PIN_DEPTH_NM, to_nm(PAD_WIDTH_UM), to_nm(PAD_DEPTH_UM)
        )
        return region_of(self.layout.cell(name), METAL2, near=edge) & kdb.Region(edge)

    def opening(self, name: str) -> kdb.Box:
        return region_of(self.layout.cell(name), PAD).bbox()

    def devices_on(self, net: str) -> list[Device]:
        """Those of an analog pad that touch its pin, between that net and the rails."""
        pin = PAD_PINS[ANALOG_PAD].lower()
        names = {rail.lower(): supply for rail, supply in RAILS.items()} | {pin: net}
        found = (
            d for d in read_subcircuit(self.spice, ANALOG_PAD).netlist.devices if pin in d.nets
        )
        return [
            replace(d, name=f"pad_{net}_{n}", nets=tuple(names[end] for end in d.nets))
            for n, d in enumerate(found)
        ]

    @cached_property
    def metal_ff(self) -> float:
        """An analog pad's metal as parallel plates, each to the next metal below it or above."""
        cell = self.layout.cell(ANALOG_PAD)
        own = net_shapes(cell, [(METAL2, next(self.pin(ANALOG_PAD).each()).bbox().center())])
        plates = [
            (level, own.get(m, kdb.Region()), region_of(cell, m).merged())
            for m in METALS
            for level in LEVELS
            if level.conductor == m.name.lower()
        ]
        total_ff = 0.0
        for index, (level, net, _) in enumerate(plates):
            for others, is_below in ((plates[:index][::-1], True), (plates[index + 1 :], False)):
                bare = net
                for other, same_net, metal in others:
                    gap_um = (
                        level.bottom_um - other.top_um
                        if is_below
                        else other.bottom_um - level.top_um
                    )
                    total_ff += (
                        OXIDE_FF_PER_UM * ((bare & metal) - same_net).area() * DBU_UM**2 / gap_um
                    )
                    bare = bare - metal
                total_ff += is_below * OXIDE_FF_PER_UM * bare.area() * DBU_UM**2 / level.bottom_um
        return total_ff
