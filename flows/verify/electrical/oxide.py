"""Finding thin-oxide devices on nets whose voltage is known to be too high for them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.layout_circuit import DrawnDevice
from ecg2gds.pdk.devices import THIN_OXIDE_MAX_V, Kind


class _Driver(NamedTuple):
    """A transistor that drives a net, with a known voltage on its bulk."""

    device: DrawnDevice
    bulk_v: float
    is_on_rail: bool  # whether its other end is at the voltage of its bulk


def overstressed_oxides(nets: Nets) -> Iterator[Finding]:
    """Find the thin-oxide devices that have, or may have, more than their rating across them."""
    lowest_v = min([*_known_volts(nets, nets.rails).values(), 0.0])
    thin = [device for device in nets.devices if device.model.has_thin_oxide]
    across_rails = _pmos_across_rails(nets, thin)
    for device in thin:
        volts = _known_volts(nets, nets.of(device))
        if not volts:
            continue
        high = max(volts, key=volts.__getitem__)
        low = min(volts, key=volts.__getitem__)
        subject = f"{nets.describe(device)} has thin oxide, rated for {THIN_OXIDE_MAX_V} V,"
        on_high = f"is on {nets.name(high)} at {volts[high]:g} V"
        if volts[high] - volts[low] > THIN_OXIDE_MAX_V:
            message = f"{subject} but {on_high} and on {nets.name(low)} at {volts[low]:g} V"
            yield Finding(message, is_certain=True)
        elif device in across_rails:
            message = f"{subject} but {on_high}, and shares its drain with a thin NMOS on ground"
            yield Finding(message, is_certain=True)
        elif volts[high] - lowest_v > THIN_OXIDE_MAX_V:
            message = f"{subject} and {on_high}; check the voltages on its other terminals"
            yield Finding(message, is_certain=False)


def _known_volts(nets: Nets, candidates: Iterable[int]) -> dict[int, float]:
    """The voltages of those candidate nets whose voltage is known."""
    volts_by_net = {net: nets.volts(net) for net in candidates}
    return {net: volts for net, volts in volts_by_net.items() if volts is not None}


def _pmos_across_rails(nets: Nets, thin: list[DrawnDevice]) -> set[DrawnDevice]:
    """Each thin PMOS that shares its drain with a thin NMOS, between rails too far apart for them.

    One of the two must have its source on its rail. When that one is on, the other has the whole
    supply across it.
    """
    pull_ups: dict[int, list[_Driver]] = defaultdict(list)
    # A net can have thousands of NMOS, so only their distinct `bulk_v` and `is_on_rail` are kept.
    pull_downs: dict[int, set[tuple[float, bool]]] = defaultdict(set)
    for device in thin:
        if device.model.kind is not Kind.MOSFET:
            continue
        first_end, _, second_end, bulk = nets.of(device)
        bulk_v = nets.volts(bulk)
        if bulk_v is None:
            continue
        for drain, source in ((first_end, second_end), (second_end, first_end)):
            is_on_rail = nets.volts(source) == bulk_v
            if device.model.is_p_channel:
                pull_ups[drain].append(_Driver(device, bulk_v, is_on_rail))
            else:
                pull_downs[drain].add((bulk_v, is_on_rail))
    overstressed = set()
    for drain, drivers in pull_ups.items():
        for pmos in drivers:
            for nmos_bulk_v, is_nmos_on_rail in pull_downs[drain]:
                is_too_high = pmos.bulk_v - nmos_bulk_v > THIN_OXIDE_MAX_V
                if is_too_high and (pmos.is_on_rail or is_nmos_on_rail):
                    overstressed.add(pmos.device)
    return overstressed
