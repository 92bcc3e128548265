"""A netlist made ready for the benches."""

import math
from collections import defaultdict
from dataclasses import replace

from numpy.random import Generator

from ecg2gds.flows.benches.bench import DeviceUnderTest
from ecg2gds.flows.extract.extraction import extracted_text
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.pdk.statistics import MISMATCH_PARAMETERS


def dut_of(parasitics: Parasitics, title: str = "") -> DeviceUnderTest:
    """Return a netlist and its parasitics as a device under test.

    A 5 V or deep-well variant of a device is simulated with the model of the plain one.
    """
    plain_devices = tuple(replace(device, variant="") for device in parasitics.netlist.devices)
    netlist = replace(parasitics.netlist, devices=plain_devices)
    wiring_ff: defaultdict[str, float] = defaultdict(float)
    for *nodes, capacitance_ff in parasitics.capacitors_ff:
        for node in nodes:
            wiring_ff[parasitics.net_of.get(node, node)] += capacitance_ff
    return DeviceUnderTest(
        netlist=netlist,
        text=extracted_text(replace(parasitics, netlist=netlist), title),
        net_of=parasitics.net_of,
        positions_um=parasitics.positions_um,
        wiring_ff=dict(wiring_ff),
    )


def with_lumped(parasitics: Parasitics, lumped: Parasitics, title: str = "") -> DeviceUnderTest:
    """Return a device under test that also has `lumped`, its form without wire resistance."""
    return replace(dut_of(parasitics, title), lumped=dut_of(lumped, title))


def with_mismatch(dut: DeviceUnderTest, random: Generator) -> DeviceUnderTest:
    """Return a copy in which each device has its own random mismatch.

    A line that stands for n devices in parallel gets their mean, which varies √n times less.
    """
    counts = {f"X{device.name}": device.count for device in dut.netlist.devices}
    lines = []
    for line in dut.text.splitlines():
        instance = line.partition(" ")[0]
        if count := counts.get(instance):
            sigmas = random.standard_normal(len(MISMATCH_PARAMETERS)) / math.sqrt(count)
            for parameter, sigma in zip(MISMATCH_PARAMETERS, sigmas, strict=True):
                line += f" {parameter}={sigma:.6g}"
        lines.append(line + "\n")
    return replace(dut, text="".join(lines), lumped=None)
