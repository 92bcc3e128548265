"""Thin-oxide devices on nets whose voltage is known to be too high for them."""

from collections import defaultdict
from collections.abc import Iterator

from ecg2gds.flows.verify.electrical.nets import Finding, Nets
from ecg2gds.flows.verify.layout_circuit import DrawnDevice
from ecg2gds.pdk.devices import THIN_OXIDE_MAX_V, Kind


def overstressed_oxides(nets: Nets) -> Iterator[Finding]:
    known = [volts for net in nets.rails if (volts := nets.volts(net)) is not None]
    lowest_v = min([*known, 0.0])
    thin = [device for device in nets.devices if device.model.has_thin_oxide]
    across_rails = _stages_across_rails(nets, thin)
    for device in thin:
        levels = {net: volts for net in nets.of(device) if (volts := nets.volts(net)) is not None}
        if not levels:
            continue
        high, low = max(levels, key=levels.__getitem__), min(levels, key=levels.__getitem__)
        subject = f"{nets.describe(device)} has thin oxide, rated for {THIN_OXIDE_MAX_V} V,"
        on_high = f"is on {nets.name(high)} at {levels[high]:g} V"
        if levels[high] - levels[low] > THIN_OXIDE_MAX_V:
            message = f"{subject} but {on_high} and on {nets.name(low)} at {levels[low]:g} V"
            yield Finding(message, is_certain=True)
        elif device in across_rails:
            message = f"{subject} but {on_high}, and shares its drain with a thin NMOS on ground"
            yield Finding(message, is_certain=True)
        elif levels[high] - lowest_v > THIN_OXIDE_MAX_V:
            message = f"{subject} and {on_high}; check the voltages on its other terminals"
            yield Finding(message, is_certain=False)


def _stages_across_rails(nets: Nets, thin: list[DrawnDevice]) -> set[DrawnDevice]:
    """Each PMOS that drives a net against an NMOS, where one of them is straight on its rail.

    When that one is on, the other has the whole supply across it.
    """
    pmos: dict[int, list[tuple[DrawnDevice, float, bool]]] = defaultdict(list)
    nmos: dict[int, set[tuple[float, bool]]] = defaultdict(set)
    for device in thin:
        if device.model.kind is Kind.MOSFET:
            first, _, second, bulk = nets.of(device)
            if (bulk_v := nets.volts(bulk)) is None:
                continue
            for drain, source in ((first, second), (second, first)):
                is_on_rail = nets.volts(source) == bulk_v
                if device.model.is_p_channel:
                    pmos[drain].append((device, bulk_v, is_on_rail))
                else:
                    nmos[drain].add((bulk_v, is_on_rail))
    return {
        device
        for drain, pulling_up in pmos.items()
        for device, high_v, is_on_supply in pulling_up
        for low_v, is_on_ground in nmos[drain]
        if high_v - low_v > THIN_OXIDE_MAX_V and (is_on_supply or is_on_ground)
    }
