"""Which cell each device lies in, so that a difference can name cells and not their transistors."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.formats.regions import region_of
from ecg2gds.flows.formats.spice.schematic import Instance, Schematic
from ecg2gds.flows.verify.combined_devices import CombinedDevice
from ecg2gds.flows.verify.difference import Difference
from ecg2gds.flows.verify.foundry_macros import pdk_name
from ecg2gds.flows.verify.layout_circuit import DrawnDevice, LayoutCircuit
from ecg2gds.flows.verify.net_matching import CellKey
from ecg2gds.flows.verify.wording import position, short_list
from ecg2gds.pdk.layers import COMP
from ecg2gds.pdk.libraries import is_foundry_macro, library_of

_MOST_INSTANCES_TO_NAME = 4


@dataclass(frozen=True, eq=False)
class PlacedCell:
    """One placement of a library cell in the layout, with those of its devices that do anything."""

    cell: str
    position: str
    devices: list[DrawnDevice]


class CellMembership:
    """The placed cell of each layout device, and the subcircuit instances of each netlist device.

    Two cells have the same "signature" if they have the same name and are on the same nets, as
    filler cells do. Nothing can tell such cells apart, so they are counted and not named.
    """

    def __init__(
        self,
        circuit: LayoutCircuit,
        schematic: Schematic,
        netlist_devices: Collection[CombinedDevice],
    ) -> None:
        self._circuit = circuit
        self.placed_cell_of = {
            device: placed for placed in _placed_cells(circuit) for device in placed.devices
        }
        self._instances = {instance.name: instance for instance in schematic.instances}
        self._device_names_in: dict[str, set[str]] = defaultdict(set)  # by instance name
        for combined in netlist_devices:
            for device in combined.from_netlist:
                for instance in self.instances_around(device):
                    self._device_names_in[instance.name].add(device.name)

    def instances_around(self, device: Device) -> list[Instance]:
        """The instances that hold a netlist device, from the outermost to the innermost."""
        slashes = (index for index, letter in enumerate(device.name) if letter == "/")
        paths = (device.name[:slash] for slash in slashes)
        return [self._instances[path] for path in paths if path in self._instances]

    def owner_of(self, device: CombinedDevice) -> PlacedCell | Instance | None:
        """The library cell that a device of either circuit lies in, if any."""
        if device.from_layout:
            return self.placed_cell_of.get(device.from_layout[0])
        instances = self.instances_around(device.from_netlist[0])
        return next((instance for instance in instances if library_of(instance.cell)), None)

    def key_of(self, device: CombinedDevice) -> CellKey:
        """The library cell that a device lies in, in a form that can be sorted."""
        owner = self.owner_of(device)
        if owner is None:
            return CellKey()
        if isinstance(owner, PlacedCell):
            return CellKey(owner.cell.lower(), owner.position)
        return CellKey(owner.cell.lower(), owner.name)

    def missing_cells(self, devices: Collection[Device]) -> tuple[list[Difference], set[str]]:
        """Report the instances that consist only of these missing devices.

        Returns the differences, and the names of the devices that they account for.
        """
        missing_names = {device.name for device in devices}
        reported: set[str] = set()
        missing_by_signature: dict[object, list[Instance]] = defaultdict(list)
        for device in devices:
            for instance in self.instances_around(device):
                members = self._device_names_in[instance.name]
                if device.name not in reported and members <= missing_names:
                    reported |= members
                    missing_by_signature[_signature(instance)].append(instance)
        names_by_signature = defaultdict(list)
        for instance in self._instances.values():
            names_by_signature[_signature(instance)].append(instance.name)
        differences = [
            Difference("missing", message)
            for signature, instances in missing_by_signature.items()
            for message in _missing_messages(instances, names_by_signature[signature])
        ]
        return differences, reported

    def extra_cells(
        self, devices: Collection[DrawnDevice]
    ) -> tuple[list[Difference], set[DrawnDevice]]:
        """Report the placed cells that consist only of these extra devices.

        Returns the differences, and the devices that they account for.
        """
        extra_devices = set(devices)
        affected = dict.fromkeys(
            self.placed_cell_of[device] for device in devices if device in self.placed_cell_of
        )
        extra = [placed for placed in affected if extra_devices.issuperset(placed.devices)]
        if not extra:
            return [], set()
        signatures = self._placed_signatures()
        totals = Counter(signatures.values())
        extra_by_signature = defaultdict(list)
        for placed in extra:
            extra_by_signature[signatures[placed]].append(placed)
        differences = [
            Difference("extra", message)
            for signature, cells in extra_by_signature.items()
            for message in _extra_messages(cells, totals[signature])
        ]
        return differences, {device for placed in extra for device in placed.devices}

    def _placed_signatures(self) -> dict[PlacedCell, object]:
        """The signature of each placed cell: its name, and the nets that leave it."""
        net_of = self._circuit.net_of
        # None stands for whatever is outside all library cells, such as a pin.
        cells_on: dict[int, set[PlacedCell | None]] = defaultdict(set)
        for device in self._circuit.active_devices():
            for site in device.sites:
                cells_on[net_of(site)].add(self.placed_cell_of.get(device))
        for _, site in self._circuit.pins:
            cells_on[net_of(site)].add(None)
        signatures: dict[PlacedCell, object] = {}
        for placed in dict.fromkeys(self.placed_cell_of.values()):
            nets = {net_of(site) for device in placed.devices for site in device.sites}
            outer_nets = frozenset(net for net in nets if len(cells_on[net]) > 1)
            signatures[placed] = placed.cell, outer_nets
        return signatures


def _signature(instance: Instance) -> object:
    return instance.cell.lower(), tuple(instance.nets.items())


def _missing_messages(missing: list[Instance], all_names: list[str]) -> list[str]:
    """The messages for missing instances of one signature, which `all_names` have in all."""
    nets = " ".join(dict.fromkeys(missing[0].nets.values()))
    if len(missing) == len(all_names):
        return [f"{each.name} ({each.cell}, on {nets}) is not in the layout" for each in missing]
    message = (
        f"the layout lacks {len(missing)} of the {len(all_names)} {missing[0].cell} cells on {nets}"
    )
    if len(all_names) <= _MOST_INSTANCES_TO_NAME:
        message += f": {short_list(all_names)}"
    return [message]


def _extra_messages(extra: list[PlacedCell], total: int) -> list[str]:
    """The messages for extra cells of one signature, which `total` cells have in all."""
    if len(extra) == total:
        return [f"the {each.cell} at {each.position} is not in the netlist" for each in extra]
    return [
        f"the netlist lacks {len(extra)} of the {total} {extra[0].cell} cells "
        f"that are on the same nets as the one at {extra[0].position}"
    ]


def _placed_cells(circuit: LayoutCircuit) -> Iterator[PlacedCell]:
    """Each standard cell of the layout, with the devices within the bounding box of its COMP.

    The cell's whole bounding box would not do, since its wells and rails overlap its neighbours.
    """

    def is_standard_cell(name: str) -> bool:
        return bool(library_of(name)) and not is_foundry_macro(name)

    placements = circuit.layout.placements(is_standard_cell)
    devices = [device for device in circuit.active_devices() if device not in circuit.black_boxes]
    centres = shapely.STRtree([shapely.Point(device.x_nm, device.y_nm) for device in devices])
    cells = {placement.cell.name: placement.cell for placement in placements}
    comp_boxes = {name: region_of(cell, COMP).bbox() for name, cell in cells.items()}
    for placement in placements:
        box = placement.to_top_nm * comp_boxes[placement.cell.name]
        if not box.empty():
            inside = np.sort(centres.query(shapely.box(box.left, box.bottom, box.right, box.top)))
            where = position(box.center().x, box.center().y)
            yield PlacedCell(pdk_name(placement.cell.name), where, [devices[i] for i in inside])
