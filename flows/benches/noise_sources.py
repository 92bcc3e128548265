"""How much of the noise each device makes."""

import math
import re
from collections.abc import Mapping

from scipy.cluster.hierarchy import DisjointSet

from ecg2gds.cells.netlist import Device, inside_resistors
from ecg2gds.flows.benches.bench import Bench, DeviceUnderTest, Measurement, Reach
from ecg2gds.flows.benches.curves import rms_in_band
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors
from ecg2gds.pdk.devices import RESISTORS, Kind

# A device's whole noise, such as `onoise.m.xdut.xm1.m0`; its parts have a further suffix.
_WHOLE = re.compile(
    r"onoise[._](?:[a-z]\.xdut\.(?:x(?P<called>[^.]+)\.[a-z0-9]+(?:_leak)?|d(?P<diode>[^._]+)|r\d+)"
    r"|(?P<bench>[a-z]\w*?)(?<!_thermal)(?<!_1overf))"
)


def noise_sources(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """It follows `response`.

    A source is named by its nets, and sums all its fingers or segments.
    """

    def measure(results: Results, earlier: Measurement) -> Measurement:
        gain = 1 if rig.is_op_amp else 10 ** (earlier.metrics["gain_db"] / 20)
        found = noise_by_device(results["noise"], dut.lumped or dut, rig.noise_band_hz)
        return Measurement(noise_uvrms={name: volts / gain * 1e6 for name, volts in found.items()})

    analysis = Analysis("noise v(out) vsignal dec 20 0.01 1000 1", (), "vsignal", 1000)
    circuit = rig.driven("noise by device", dut)
    return Bench(
        "noise_sources", circuit, {"noise": analysis}, measure, lumped=True, reach=Reach.TYPICAL
    )


def noise_by_device(
    spectra: Vectors, dut: DeviceUnderTest, band_hz: tuple[float, float]
) -> dict[str, float]:
    """Volts rms at the output, the largest first."""
    labels, squares = _labels(dut), dict[str, float]()
    for name, density in spectra.items():
        if (found := _WHOLE.fullmatch(name)) and name != "onoise_spectrum":
            device = found["called"] or found["diode"]
            label = (
                labels[device]
                if device
                else f"bench element {found['bench']}"
                if found["bench"]
                else "wiring"
            )
            squares[label] = (
                squares.get(label, 0) + rms_in_band(spectra["frequency"], density, *band_hz) ** 2
            )
    return {
        label: math.sqrt(squares[label]) for label in sorted(squares, key=lambda k: -squares[k])
    }


def _labels(dut: DeviceUnderTest) -> dict[str, str]:
    devices = dut.netlist.devices
    ends = _resistor_ends([d for d in devices if d.model.kind in RESISTORS], dut)
    labels = {d.name.lower(): _label(d, dut.net_of, ends) for d in devices}
    return {name: label.replace("__", "/") for name, label in labels.items()}


def _label(device: Device, net_of: Mapping[str, str], ends: Mapping[str, list[str]]) -> str:
    nets = [net_of.get(node, node) for node in device.nets]
    if device.model.kind is Kind.MOSFET:
        return "{} with gate {}, from {} to {}".format(
            device.model.name, nets[1], *sorted(nets[0:3:2])
        )
    *others, last = ends.get(device.name) or nets[:2]
    return f"{device.model.name} between {', '.join(others) or last} and {last}"


def _resistor_ends(segments: list[Device], dut: DeviceUnderTest) -> dict[str, list[str]]:
    """For each segment, the outer nets of the chain that it is part of."""
    joints = inside_resistors(dut.netlist)
    chains = DisjointSet([*segments, *joints])
    for segment in segments:
        for net in joints.intersection(segment.nets[:2]):
            chains.merge(segment, net)
    found: dict[str, list[str]] = {}
    for chain in chains.subsets():
        members = [member for member in chain if isinstance(member, Device)]
        outer = {dut.net_of.get(n, n) for d in members for n in d.nets[:2] if n not in joints}
        found |= dict.fromkeys((member.name for member in members), sorted(outer))
    return found
