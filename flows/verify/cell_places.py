"""Which cell each device lies in, so that a difference can be told in cells and not transistors."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.formats.spice.schematic import Instance, Schematic
from ecg2gds.flows.verify.coverage import position
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.foundry_macros import pdk_name
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.flows.verify.parts import Part
from ecg2gds.flows.verify.pins import some
from ecg2gds.pdk.layers import COMP
from ecg2gds.pdk.libraries import is_foundry_macro, library_of


@dataclass(frozen=True, eq=False)
class PlacedCell:
    """A library cell in the layout, with its devices that do anything."""

    cell: str
    where: str
    devices: list[DrawnDevice]


class CellPlaces:
    def __init__(
        self, layout: LayoutCircuit, schematic: Schematic, wanted: Collection[Part]
    ) -> None:
        self._layout = layout
        self.placed_in = {d: placed for placed in _placed_cells(layout) for d in placed.devices}
        self._instances = {instance.name: instance for instance in schematic.instances}
        self._members: dict[str, set[str]] = defaultdict(set)  # device names by instance name
        for device in (device for part in wanted for device in part.listed):
            for instance in self.instances_around(device):
                self._members[instance.name].add(device.name)

    def instances_around(self, device: Device) -> list[Instance]:
        """From the outermost in."""
        ends = (index for index, letter in enumerate(device.name) if letter == "/")
        paths = (device.name[:end] for end in ends)
        return [self._instances[path] for path in paths if path in self._instances]

    def owner_of(self, part: Part) -> PlacedCell | Instance | None:
        """The library cell that a part of either side lies in, if any."""
        if part.drawn:
            return self.placed_in.get(part.drawn[0])
        return next((i for i in self.instances_around(part.listed[0]) if library_of(i.cell)), None)

    def cell_of(self, part: Part) -> tuple[str, str]:
        """That cell's name, and what tells it from others of the same name."""
        owner = self.owner_of(part)
        if owner is None:
            return "", ""
        return owner.cell.lower(), owner.where if isinstance(owner, PlacedCell) else owner.name

    def missing_cells(self, devices: Collection[Device]) -> tuple[list[Difference], set[str]]:
        """The instances that these devices make up whole, and the names of those devices."""
        names, covered = {device.name for device in devices}, set[str]()
        whole: dict[object, list[Instance]] = defaultdict(list)
        for device in devices:
            for instance in self.instances_around(device):
                if device.name not in covered and self._members[instance.name] <= names:
                    covered |= self._members[instance.name]
                    whole[_likeness(instance)].append(instance)
        alike = defaultdict(list)
        for instance in self._instances.values():
            alike[_likeness(instance)].append(instance.name)
        found: list[str] = []
        for likeness, instances in whole.items():
            first = instances[0]
            on = " ".join(dict.fromkeys(first.nets.values()))
            if len(alike[likeness]) == len(instances):
                found += (f"{i.name} ({i.cell}, on {on}) is not in the layout" for i in instances)
            else:
                # They are interchangeable, so there is no telling which.
                count = f"{len(instances)} of the {len(alike[likeness])}"
                found.append(f"the layout lacks {count} {first.cell} cells on {on}")
                if len(alike[likeness]) <= 4:
                    found[-1] += f": {some(alike[likeness])}"
        return [Difference("missing", message) for message in found], covered

    def extra_cells(
        self, devices: Collection[DrawnDevice]
    ) -> tuple[list[Difference], set[DrawnDevice]]:
        """The placed cells that these devices make up whole, and those devices."""
        present = set(devices)
        touched = dict.fromkeys(self.placed_in[d] for d in devices if d in self.placed_in)
        whole = [placed for placed in touched if present.issuperset(placed.devices)]
        likeness = self._likeness_of_placed() if whole else {}
        totals, groups = Counter(likeness.values()), defaultdict(list)
        for placed in whole:
            groups[likeness[placed]].append(placed)
        found: list[str] = []
        for key, cells in groups.items():
            if totals[key] == len(cells):
                found += (f"the {c.cell} at {c.where} is not in the netlist" for c in cells)
            else:
                found.append(
                    f"the netlist lacks {len(cells)} of the {totals[key]} {cells[0].cell} cells "
                    f"that are on the same nets as the one at {cells[0].where}"
                )
        covered = {device for placed in whole for device in placed.devices}
        return [Difference("extra", message) for message in found], covered

    def _likeness_of_placed(self) -> dict[PlacedCell, object]:
        """A cell's name with the nets that leave it."""
        net_of = self._layout.net_of
        homes: dict[int, set[PlacedCell | None]] = defaultdict(set)
        for device in self._layout.working():
            for site in device.sites:
                homes[net_of(site)].add(self.placed_in.get(device))
        for _, site in self._layout.pins:
            homes[net_of(site)].add(None)
        found: dict[PlacedCell, object] = {}
        for placed in dict.fromkeys(self.placed_in.values()):
            nets = {net_of(site) for device in placed.devices for site in device.sites}
            found[placed] = placed.cell, frozenset(net for net in nets if len(homes[net]) > 1)
        return found


def _likeness(instance: Instance) -> object:
    return instance.cell.lower(), tuple(instance.nets.items())


def _placed_cells(layout: LayoutCircuit) -> Iterator[PlacedCell]:
    """A device is in the cell whose COMP lies around it, as wells and rails overlap the next."""
    places = layout.layout.placements(lambda n: bool(library_of(n)) and not is_foundry_macro(n))
    devices = [device for device in layout.working() if device not in layout.boxes]
    centres = shapely.STRtree([shapely.Point(device.x_nm, device.y_nm) for device in devices])
    cells = {place.cell.name: place.cell for place in places}
    silicon = {name: region_of(cell, COMP).bbox() for name, cell in cells.items()}
    for place in places:
        box = place.to_top_nm * silicon[place.cell.name]
        if not box.empty():
            inside = np.sort(centres.query(shapely.box(box.left, box.bottom, box.right, box.top)))
            where = position(box.center().x, box.center().y)
            yield PlacedCell(pdk_name(place.cell.name), where, [devices[i] for i in inside])
