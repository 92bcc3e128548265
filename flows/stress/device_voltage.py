"""Gate oxides within their ratings, and no junction forward biased by accident."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ecg2gds.cells.netlist import Device
from ecg2gds.flows.extract.lumped import parallel_key
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.results.stress import Mark, StressTest
from ecg2gds.flows.status import Status
from ecg2gds.flows.stress.recordings import Recorded, Recording
from ecg2gds.flows.stress.testbed import Testbed, path_of
from ecg2gds.pdk.devices import JUNCTION_DIODES, JUNCTION_ON_V, Kind
from ecg2gds.pdk.reliability import oxide_rating_v

_NAME = "device voltage"
# A well's junction passes nanoamps from here on, which is all that many a branch has.
_FORWARD_AT_REST_V = 0.4
# Half of a rating's last digit. The highest supply of a 3.3 V design is the rating itself.
_ROUNDING_V = 0.005
_MOST_LISTED = 10


class Span(NamedTuple):
    """Two nets of a device, between which the voltage is limited.

    A junction, which has no rating, is forward biased when `high_net` is above `low_net`.
    """

    device: Device  # on the names of nets
    high_net: str
    low_net: str
    rating_v: float | None


class Peak(NamedTuple):
    """The most that one recording put across a span, and what is allowed there."""

    span: Span
    volts: float
    allowed_v: float
    where: str

    @property
    def share(self) -> float:
        return self.volts / self.allowed_v

    @property
    def fails(self) -> bool:
        return self.volts > self.allowed_v + _ROUNDING_V


def spans_of(extracted: Parasitics, simulated_nets: set[str]) -> list[Span]:
    """Return the spans of a layout's devices. Of equal devices in parallel, one stands for all."""
    devices: dict[Device, Device] = {}
    for drawn in extracted.netlist.devices:
        device = extracted.on_nets(drawn)
        devices.setdefault(parallel_key(device), device)
    spans = (span for device in devices.values() for span in _spans(device))
    return [
        span
        for span in spans
        if span.high_net != span.low_net and {span.high_net, span.low_net} <= simulated_nets
    ]


def _spans(device: Device) -> Iterator[Span]:
    model = device.model
    rating_v = oxide_rating_v(model, device.variant)
    if model.kind is Kind.MOSFET:
        drain, gate, source, bulk = device.nets
        # The channel screens the bulk from the gate, unless the gate draws the bulk's own carriers.
        accumulating = (gate, bulk) if model.is_p_channel else (bulk, gate)
        yield Span(device, *accumulating, rating_v)
        for first, second in combinations((drain, gate, source), 2):
            yield Span(device, first, second, rating_v)
            yield Span(device, second, first, rating_v)
        for end in (drain, source):
            anode, cathode = (end, bulk) if model.is_p_channel else (bulk, end)
            yield Span(device, anode, cathode, None)
    elif rating_v:
        first, second = device.nets
        yield Span(device, first, second, rating_v)
        yield Span(device, second, first, rating_v)
    elif model.kind is Kind.DIODE and model not in JUNCTION_DIODES:  # Those are drawn to conduct.
        anode, cathode = device.nets
        yield Span(device, anode, cathode, None)


def peaks_in(spans: Sequence[Span], recording: Recording) -> list[Peak]:
    """Return each span's peak. A DC sweep has none, as it is a measurement and no way of use."""
    if recording.kind == "dc":
        return []
    forward_v = JUNCTION_ON_V if recording.kind == "tran" else _FORWARD_AT_REST_V
    volts = recording.volts
    return [
        Peak(
            span,
            float(np.max(volts[span.high_net] - volts[span.low_net])),
            span.rating_v or forward_v,
            recording.where,
        )
        for span in spans
    ]


def device_voltage_test(bed: Testbed, recorded: Recorded[list[Peak]]) -> StressTest:
    conditions = f"At {recorded.supply_v:.3g} V, at rest and in every transient"
    worst_first = sorted(
        (peak for peaks in recorded.readings for peak in peaks), key=lambda peak: -peak.share
    )
    failing: dict[Device, Peak] = {}
    for peak in worst_first:
        if peak.fails:
            failing.setdefault(peak.span.device, peak)
    oxide = next((peak for peak in worst_first if peak.span.rating_v), None)
    junction = next((peak for peak in worst_first if not peak.span.rating_v), None)
    metrics = {}
    if oxide:
        metrics["oxide_load_percent"] = 100 * oxide.share
    if junction:
        metrics["forward_bias_v"] = max(junction.volts, 0)

    listed = list(failing.values())[:_MOST_LISTED] or [peak for peak in (oxide, junction) if peak]
    details = [*map(_in_words, listed), *(f"not simulated: {why}" for why in recorded.errors)]
    if failing:
        status = Status.FAIL
        summary = f"Devices past a limit: {len(failing)}. The worst is that {details[0]}."
    elif recorded.errors:
        status, summary = Status.INCOMPLETE, f"A bench could not be simulated: {recorded.errors[0]}"
    elif not listed:
        return StressTest(_NAME, conditions, None, "No oxide or junction has a voltage across it.")
    else:
        status, summary = Status.PASS, f"Nearest to a limit: {_in_words(worst_first[0])}."
    marks = tuple(_marks(bed, [peak for peak in listed if peak.fails]))
    return StressTest(_NAME, conditions, status, summary, metrics, tuple(details), marks)


def _in_words(peak: Peak) -> str:
    device, high_net, low_net, rating_v = peak.span
    subject = f"the {device.variant or device.model.name}"
    if device.model.kind is Kind.MOSFET:
        subject += f" with gate {path_of(device.nets[1])}"
    nets = f"from {path_of(high_net)} to {path_of(low_net)}"
    if rating_v:
        return f"{subject} has {peak.volts:.3g} V {nets} {peak.where}, of {rating_v:g} V allowed"
    return (
        f"{subject} has a forward bias of {max(peak.volts, 0):.2f} V {nets} {peak.where}, of "
        f"{peak.allowed_v:g} V allowed"
    )


def _marks(bed: Testbed, peaks: Sequence[Peak]) -> Iterator[Mark]:
    for peak in peaks:
        if position_um := bed.extracted.positions_um.get(peak.span.device.name):
            what = "on the oxide" if peak.span.rating_v else "forward"
            yield Mark(f"{peak.volts:.3g} V {what}", *position_um, fails=True)
