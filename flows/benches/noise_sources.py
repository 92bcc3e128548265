"""How much of the noise each device makes."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping

from scipy.cluster.hierarchy import DisjointSet

from ecg2gds.cells.netlist import Device, inside_resistors
from ecg2gds.flows.benches.bench import Bench, Coverage, DeviceUnderTest, Measurement
from ecg2gds.flows.benches.curves import rms_in_band
from ecg2gds.flows.benches.noise import signal_gain
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results, Vectors
from ecg2gds.pdk.devices import RESISTORS, Kind

# The vector that has all the noise of one element. Those of its parts have a further suffix.
_ELEMENT_TOTAL = re.compile(
    r"""onoise[._](?:
        [a-z]\.xdut\.(?:
            x(?P<instance>[^.]+)\.[a-z0-9]+(?:_leak)?  # such as onoise.m.xdut.xm1.m0
            | d(?P<diode>[^._]+)
            | r\d+  # a piece of wire
        )
        | (?P<bench_element>[a-z]\w*?)(?<!_thermal)(?<!_1overf)
    )""",
    re.VERBOSE,
)


def noise_sources(rig: Rig, dut: DeviceUnderTest) -> Bench:
    """Measure each device's part of the input-referred noise. It must run after `response`."""

    def measure(results: Results, earlier: Measurement) -> Measurement:
        gain = signal_gain(rig, earlier)
        output_v = noise_by_device(results["noise"], dut.lumped or dut, rig.noise_band_hz)
        input_uv = {label: volts / gain * 1e6 for label, volts in output_v.items()}
        return Measurement(noise_uvrms=input_uv)

    # The final 1 makes ngspice keep the noise of every element, at every frequency.
    analysis = Analysis("noise v(out) vsignal dec 20 0.01 1000 1", (), "vsignal", until=1000)
    circuit = rig.driven("noise by device", dut)
    analyses = {"noise": analysis}
    return Bench(
        "noise_sources", circuit, analyses, measure, lumped=True, coverage=Coverage.TYPICAL
    )


def noise_by_device(
    spectra: Vectors, dut: DeviceUnderTest, band_hz: tuple[float, float]
) -> dict[str, float]:
    """Return each device's noise in volts rms at the output, the largest first.

    A device is labelled by its nets, so all its fingers or segments count as one.
    """
    labels = _device_labels(dut)
    squares_v2: defaultdict[str, float] = defaultdict(float)
    for name, density in spectra.items():
        element = _ELEMENT_TOTAL.fullmatch(name)
        if not element or name == "onoise_spectrum":
            continue
        if device := element["instance"] or element["diode"]:
            label = labels[device]
        elif element["bench_element"]:
            label = f"bench element {element['bench_element']}"
        else:
            label = "wiring"
        squares_v2[label] += rms_in_band(spectra["frequency"], density, *band_hz) ** 2
    largest_first = sorted(squares_v2, key=lambda label: -squares_v2[label])
    return {label: math.sqrt(squares_v2[label]) for label in largest_first}


def _device_labels(dut: DeviceUnderTest) -> dict[str, str]:
    """Return a description of each device, by its name in lower case, as ngspice has it."""
    resistor_ends = _resistor_ends(dut)
    return {
        device.name.lower(): _label(device, dut, resistor_ends).replace("__", "/")
        for device in dut.netlist.devices
    }


def _label(device: Device, dut: DeviceUnderTest, resistor_ends: Mapping[str, list[str]]) -> str:
    nets = dut.nets_of(device)
    if device.model.kind is Kind.MOSFET:
        drain, gate, source = nets[:3]
        first, second = sorted((drain, source))
        return f"{device.model.name} with gate {gate}, from {first} to {second}"
    *others, last = resistor_ends.get(device.name) or nets[:2]
    return f"{device.model.name} between {', '.join(others) or last} and {last}"


def _resistor_ends(dut: DeviceUnderTest) -> dict[str, list[str]]:
    """Return, for each resistor segment, the outer nets of the chain that it is part of."""
    segments = [device for device in dut.netlist.devices if device.model.kind in RESISTORS]
    joints = inside_resistors(dut.netlist)
    chains = DisjointSet([*segments, *joints])
    for segment in segments:
        for joint in joints.intersection(segment.nets[:2]):
            chains.merge(segment, joint)
    ends: dict[str, list[str]] = {}
    for chain in chains.subsets():
        members = [member for member in chain if isinstance(member, Device)]
        nodes = {node for segment in members for node in segment.nets[:2]}
        outer_nets = sorted({dut.net_of.get(node, node) for node in nodes - joints})
        ends |= {segment.name: outer_nets for segment in members}
    return ends
