"""Running a few lines of SPICE on the product's models and runner."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows import load_design
from ecg2gds.flows.benches.bench import DeviceUnderTest
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.formats.spice.writer import spice_text
from ecg2gds.flows.simulate.deck import Analysis, Settings, Simulation
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign


def simulation_of(lines, command, *vectors, design="", excite=None, until=None, **settings):
    circuit = Circuit("test")
    circuit.raw_spice = "\n".join(lines)
    analyses = {"result": Analysis(command, vectors, excite, until)}
    return Simulation(circuit, analyses, design, Settings(**settings))


def simulate(*arguments, **options):
    return Simulator().run(simulation_of(*arguments, **options))["result"]


def current_a(line, volts=1.0, **options):
    """Into the node `a` of one device."""
    return -simulate([f"v1 a 0 {volts}", line], "op", "i(v1)", **options)["v1"][0]


def capacitance_f(line, volts=0.0, **options):
    ac = simulate([f"v1 a 0 dc {volts} ac 1", line], "ac lin 1 1k 1k", "i(v1)", **options)
    return -ac["v1"][0].imag / 6283.185307


def plan_and_netlist(design, changes=None):
    """A design's benches and its schematic. Its hints must be whole, as no survey is run."""
    resolved = ResolvedDesign.of(load_design(design), changes, StudyOptions())
    return resolved.setup.plan(resolved.source.netlist), resolved.source.netlist


def schematic_metrics(design, benches, changes=None, edit=None):
    """Some of a design's benches on its schematic, in which `edit` replaces a pattern."""
    plan, netlist = plan_and_netlist(design, changes)
    text = spice_text(netlist, "")
    if edit:
        text, count = re.subn(*edit, text)
        assert count
    dut = DeviceUnderTest(netlist, text)
    chosen = tuple(make for make in plan.benches if make(dut).name in benches)
    with tempfile.TemporaryDirectory() as folder:
        found = measure_all(
            replace(plan, benches=chosen), {"only": dut}, Simulator(jobs=1), Path(folder)
        )
    return found["only"].metrics
