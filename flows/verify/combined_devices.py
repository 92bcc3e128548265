"""Devices as LVS compares them: fingers in parallel and segments in series count as one."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.verify.layout_circuit import DrawnDevice
from ecg2gds.pdk.devices import BIPOLARS, RESISTORS, Kind, Model
from ecg2gds.pdk.layers import DBU_UM, GRID_NM
from ecg2gds.pdk.values import has_value, nominal_values

_GRID_UM = GRID_NM * DBU_UM
_AREA_TOLERANCE = 1e-3
VALUE_TOLERANCE = 0.01
FIXED_SIZE_KINDS = (*BIPOLARS, Kind.BLACK_BOX)  # only their number is compared


@dataclass(frozen=True, eq=False)
class CombinedDevice:
    """One or more devices of the layout, or of the netlist, that act as a single device.

    The methods that compare sizes are not symmetric. They are called on the layout's device, with
    the netlist's as the argument.
    """

    model: Model
    nets: tuple[str, ...]
    # What adds up in parallel: the width in µm of a transistor or resistor, the area in µm² of a
    # capacitor or diode, or the number of devices of a fixed size.
    parallel_size: float
    length_um: float  # zero for all but transistors and resistors
    from_netlist: tuple[Device, ...] = ()  # its members, if it belongs to the netlist
    from_layout: tuple[DrawnDevice, ...] = ()  # its members, if it belongs to the layout
    parallel_count: int = 1
    series_count: int = 1
    # The ohms or farads of a resistor or MIM: by hand calculation, and by the foundry's model.
    values: tuple[float, ...] = ()
    is_by_value: bool = False  # whether `values` is compared in place of the size

    @classmethod
    def of_layout(cls, device: DrawnDevice, nets: Iterable[str]) -> "CombinedDevice":
        """A single device of the layout."""
        parallel_size, length_um = dimensions(device)
        return cls(
            device.model,
            tuple(nets),
            parallel_size,
            length_um,
            from_layout=(device,),
            values=_nominal_values(device),
        )

    @classmethod
    def of_netlist(
        cls, device: Device, nets: Iterable[str], value: float | None = None
    ) -> "CombinedDevice":
        """A single line of the netlist. `value` is its ohms or farads, if it gives no size."""
        parallel_size, length_um = dimensions(device)
        factor = 1 / device.count if device.model.kind in RESISTORS else device.count
        values_of_one = _nominal_values(device) if value is None else (value, value)
        return cls(
            device.model,
            tuple(nets),
            parallel_size * device.count,
            length_um,
            from_netlist=(device,),
            values=tuple(one * factor for one in values_of_one),
            is_by_value=value is not None,
        )

    @property
    def size_key(self) -> tuple[object, ...]:
        """Everything that `has_size_of` looks at, so devices with one key compare alike."""
        counts = (self.parallel_count, self.series_count, self.netlist_fingers, self.is_by_value)
        return round(self.parallel_size, 6), round(self.length_um, 6), self.values, counts

    @property
    def netlist_fingers(self) -> int:
        """The number of fingers that the netlist asks for in all."""
        return sum(device.fingers * device.count for device in self.from_netlist)

    @property
    def modelled_value(self) -> float:
        """The ohms or farads of a resistor or MIM according to the foundry's model."""
        return self.values[-1]

    def net_orders(self) -> list[tuple[str, ...]]:
        """Its nets as they are, and also with any interchangeable terminals swapped."""
        interchangeable = self.model.kind.interchangeable
        if not interchangeable:
            return [self.nets]
        first, second = interchangeable
        swapped = list(self.nets)
        swapped[first], swapped[second] = swapped[second], swapped[first]
        return [self.nets, tuple(swapped)]

    def has_size_of(self, wanted: "CombinedDevice") -> bool:
        """Whether it has the size of the netlist's device, or its value where that is compared."""
        if self.is_by_value or wanted.is_by_value:
            return any(
                math.isclose(value, wanted_value, rel_tol=VALUE_TOLERANCE)
                for value, wanted_value in zip(self.values, wanted.values, strict=True)
            )
        return self.has_parallel_size_of(wanted) and self.has_length_of(wanted)

    def has_parallel_size_of(self, wanted: "CombinedDevice") -> bool:
        """Whether it has the total width, area or number of the netlist's device."""
        if self.model.kind in FIXED_SIZE_KINDS:
            return self.parallel_size == wanted.parallel_size
        if not self.length_um:
            # The tolerance is a share of one unit, so that it cannot hide a missing unit.
            tolerance = _AREA_TOLERANCE / self.parallel_count
            return math.isclose(self.parallel_size, wanted.parallel_size, rel_tol=tolerance)
        if wanted.parallel_count > 1:
            return abs(self.parallel_size - wanted.parallel_size) <= DBU_UM
        return _is_equal_after_rounding(
            self.parallel_size,
            wanted.parallel_size,
            self.parallel_count,
            is_count_in_netlist=self.parallel_count == wanted.netlist_fingers,
        )

    def has_length_of(self, wanted: "CombinedDevice") -> bool:
        """Whether it has the total length of the netlist's device."""
        if wanted.series_count > 1:
            return abs(self.length_um - wanted.length_um) <= DBU_UM
        return _is_equal_after_rounding(
            self.length_um, wanted.length_um, self.series_count, is_count_in_netlist=False
        )


def dimensions(device: Device | DrawnDevice) -> tuple[float, float]:
    """The `parallel_size` and the `length_um` of a single device."""
    if device.model.kind in (Kind.MOSFET, *RESISTORS):
        return device.w_um, device.l_um
    if device.model.kind in FIXED_SIZE_KINDS:
        return 1, 0
    return device.w_um * device.l_um, 0


def combine_devices(
    devices: Iterable[CombinedDevice],
    kept_nets: Collection[str],
    models_by_value: Collection[str] = (),
) -> list[CombinedDevice]:
    """Combine devices in parallel and resistors in series, until no more can be combined.

    A device with all its terminals on one net does nothing, and is left out. Resistors are not
    joined across any of `kept_nets`. Those of `models_by_value` combine even if their sizes differ.
    """
    combined = [
        device
        for device in devices
        if len(set(device.nets)) > 1 or device.model.kind is Kind.BLACK_BOX
    ]
    while True:
        count_before = len(combined)
        combined = _combine_parallel(combined, models_by_value)
        combined = _combine_series(combined, kept_nets, models_by_value)
        if len(combined) == count_before:
            return combined


def _nominal_values(device: Device | DrawnDevice) -> tuple[float, ...]:
    return nominal_values(device.model, device.w_um, device.l_um) if has_value(device.model) else ()


def _is_equal_after_rounding(
    drawn_um: float, wanted_um: float, pieces: int, *, is_count_in_netlist: bool
) -> bool:
    """Whether a width or length that is drawn in several pieces adds up to the wanted one.

    The two must agree to 1 nm, unless equal pieces would be off the grid, as with 10 µm in three
    fingers. Each piece may then be off by a grid step. Many such steps could hide a missing piece,
    so they may add up to half a piece or more only if the netlist gives this number of pieces.
    """
    error_um = abs(drawn_um - wanted_um)
    if error_um <= DBU_UM:
        return True
    piece_um = wanted_um / pieces
    grid_steps = piece_um / _GRID_UM
    is_piece_on_grid = abs(grid_steps - round(grid_steps)) < 1e-6
    if is_piece_on_grid or error_um > pieces * _GRID_UM:
        return False
    return is_count_in_netlist or error_um < piece_um / 2


def _combine_parallel(
    devices: list[CombinedDevice], models_by_value: Collection[str]
) -> list[CombinedDevice]:
    """Combine the devices that have the same model, nets and length."""
    groups: dict[object, list[CombinedDevice]] = defaultdict(list)
    for device in devices:
        length_um = 0 if device.model.name in models_by_value else round(device.length_um, 3)
        groups[device.model.name, min(device.net_orders()), length_um].append(device)
    return [_in_parallel(group) if len(group) > 1 else group[0] for group in groups.values()]


def _in_parallel(group: list[CombinedDevice]) -> CombinedDevice:
    """The one device that these make in parallel."""
    # One column has the values by hand, and the other those by the model.
    columns = zip(*(device.values for device in group), strict=True)
    if group[0].model.kind in RESISTORS:
        values = tuple(1 / sum(1 / ohm for ohm in column) for column in columns)
    else:
        values = tuple(map(sum, columns))
    lengths_um = {round(device.length_um, 3) for device in group}
    return replace(
        group[0],
        parallel_size=sum(device.parallel_size for device in group),
        parallel_count=sum(device.parallel_count for device in group),
        from_netlist=tuple(member for device in group for member in device.from_netlist),
        from_layout=tuple(member for device in group for member in device.from_layout),
        values=values,
        is_by_value=len(lengths_um) > 1 or any(device.is_by_value for device in group),
    )


def _combine_series(
    devices: list[CombinedDevice], kept_nets: Collection[str], models_by_value: Collection[str]
) -> list[CombinedDevice]:
    """Combine each two resistors that meet on a net which nothing else is on."""
    indexes_on: dict[str, list[int]] = defaultdict(list)  # one entry for each terminal
    for index, device in enumerate(devices):
        for net in device.nets:
            indexes_on[net].append(index)
    remaining = dict(enumerate(devices))
    for net, indexes in indexes_on.items():
        if net in kept_nets or len(indexes) != 2 or indexes[0] == indexes[1]:
            continue
        kept, absorbed = indexes
        chain = _in_series(remaining[kept], remaining[absorbed], net, models_by_value)
        if chain is None:
            continue
        remaining[kept] = chain
        del remaining[absorbed]
        _, far_end, *bulk = chain.nets
        for absorbed_net in (far_end, *bulk):
            indexes_on[absorbed_net].remove(absorbed)
        indexes_on[far_end].append(kept)
    return list(remaining.values())


def _in_series(
    first: CombinedDevice, second: CombinedDevice, joint: str, models_by_value: Collection[str]
) -> CombinedDevice | None:
    """The one resistor that two devices make across the net `joint`, or None if they make none."""
    if first.model.kind not in RESISTORS or first.model is not second.model:
        return None
    bulk = first.nets[2:]  # a metal resistor has none
    if bulk != second.nets[2:] or joint in bulk:
        return None
    is_same_width = abs(first.parallel_size - second.parallel_size) < DBU_UM / 2
    if not (is_same_width or first.model.name in models_by_value):
        return None
    ends = [net for net in (*first.nets[:2], *second.nets[:2]) if net != joint]
    return replace(
        first,
        nets=(*ends, *bulk),
        length_um=first.length_um + second.length_um,
        from_netlist=first.from_netlist + second.from_netlist,
        from_layout=first.from_layout + second.from_layout,
        series_count=first.series_count + second.series_count,
        values=tuple(map(sum, zip(first.values, second.values, strict=True))),
        is_by_value=first.is_by_value or second.is_by_value or not is_same_width,
    )
