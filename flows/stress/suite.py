"""All the stress tests, in the order of the reports."""

from ecg2gds.flows.results.stress import Stress, StressTest
from ecg2gds.flows.stress.cable import cable_test
from ecg2gds.flows.stress.device_currents import Currents, TerminalCurrents
from ecg2gds.flows.stress.device_voltage import Peak, device_voltage_test, peaks_in, spans_of
from ecg2gds.flows.stress.flicker import flicker_test
from ecg2gds.flows.stress.leakage import leakage_test
from ecg2gds.flows.stress.load import load_test
from ecg2gds.flows.stress.recordings import Recorded, Recording, record_benches
from ecg2gds.flows.stress.recovery import bump_test, power_on_test
from ecg2gds.flows.stress.testbed import Testbed
from ecg2gds.flows.stress.wires import wires_test


def stress_tests(bed: Testbed) -> Stress:
    """Run the four tests of any block, and on a front end the other four too."""
    tests = [leakage_test(bed), flicker_test(bed), *voltage_and_wire_tests(bed)]
    if bed.is_front_end:
        tests += [cable_test(bed), load_test(bed), power_on_test(bed), bump_test(bed)]
    return Stress(tuple(tests))


def voltage_and_wire_tests(bed: Testbed) -> tuple[StressTest, StressTest]:
    """These two read the same simulations."""
    simplified = bed.dut.netlist
    spans = spans_of(bed.extracted, {net for device in simplified.devices for net in device.nets})
    currents = TerminalCurrents(bed.extracted, simplified)

    def read(recording: Recording) -> tuple[list[Peak], Currents]:
        return peaks_in(spans, recording), currents.of(recording)

    readings, errors, supply_v = record_benches(bed, read)
    all_peaks = Recorded([peaks for peaks, _ in readings], errors, supply_v)
    all_currents = Recorded([amperes for _, amperes in readings], errors, supply_v)
    return device_voltage_test(bed, all_peaks), wires_test(bed, currents.terminals, all_currents)
