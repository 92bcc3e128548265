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
    """A 5 V or deep-well form of a device has the model of the plain one."""
    plain = tuple(replace(device, variant="") for device in parasitics.netlist.devices)
    netlist, wiring_ff = replace(parasitics.netlist, devices=plain), defaultdict[str, float](float)
    for *nodes, ff in parasitics.capacitors_ff:
        for node in nodes:
            wiring_ff[parasitics.net_of.get(node, node)] += ff
    text = extracted_text(replace(parasitics, netlist=netlist), title)
    return DeviceUnderTest(
        netlist, text, parasitics.net_of, parasitics.positions_um, None, dict(wiring_ff)
    )


def with_lumped(parasitics: Parasitics, simple: Parasitics, title: str = "") -> DeviceUnderTest:
    return replace(dut_of(parasitics, title), lumped=dut_of(simple, title))


def with_mismatch(dut: DeviceUnderTest, random: Generator) -> DeviceUnderTest:
    """Devices that were merged into one differ from the mean as their sum would."""
    counts = {f"X{device.name}": device.count for device in dut.netlist.devices}
    lines = []
    for line in dut.text.splitlines():
        if count := counts.get(line.partition(" ")[0]):
            sigmas = random.standard_normal(len(MISMATCH_PARAMETERS)) / math.sqrt(count)
            line += "".join(
                f" {n}={s:.6g}" for n, s in zip(MISMATCH_PARAMETERS, sigmas, strict=True)
            )
        lines.append(line)
    return replace(dut, text="\n".join([*lines, ""]), lumped=None)
