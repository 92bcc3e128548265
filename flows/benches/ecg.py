"""A recorded ECG through the body model, with mains interference."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sleepecg
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.analyses import transient, voltages
from ecg2gds.flows.benches.bench import (
    MAINS_HZ,
    Bench,
    Coverage,
    DeviceUnderTest,
    Floats,
    Measurement,
)
from ecg2gds.flows.benches.body import on_body
from ecg2gds.flows.benches.curves import largest, smallest
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.ecg.records import Record
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

# Einthoven's and Goldberger's leads, as the weights of leads I and III.
LIMB_LEADS = {
    "I": (1, 0),
    "II": (1, 1),
    "III": (0, 1),
    "aVR": (-1, -0.5),
    "aVL": (0.5, -0.5),
    "aVF": (0.5, 1),
}
_BEAT_TOLERANCE_S = 0.05
_STEP_S = 1 / MAINS_HZ / 20
# That step resolves the signal. ngspice's estimate of its error would shorten it at each corner
# between two samples of the record, to no purpose.
_EVEN_STEPS = ("option trtol=100",)


def ecg(rig: Rig, dut: DeviceUnderTest, record: Record) -> Bench:
    """Amplify one recorded lead, and compare the output with the record."""

    def measure(results: Results, earlier: Measurement) -> Measurement:
        run = results["ecg"]
        gain = earlier.gain if "gain_db" in earlier.metrics else 1
        output_v = np.interp(record.times_s, run["time"], run["out"])
        in_band = record.in_band(*rig.ecg_band_hz)
        curves = {
            # As in `six_leads`, the lead's name follows the space. This lead has none.
            "recorded ": (record.times_s, in_band.samples_mv),
            "lead ": (record.times_s, output_v / gain * 1e3),
            "electrode": (run["time"], run["inp"] - rig.reference_v),
        }
        return Measurement(fidelity(in_band, output_v), curves, record=record.name)

    circuit = on_body(rig, "recorded ECG", dut, {"inp": "v(heart)/2", "inn": "-v(heart)/2"})
    _add_recording(circuit, "heart", record)
    analyses = {"ecg": _whole_record(rig, record)}
    return Bench("ecg", circuit, analyses, measure, lumped=True, coverage=Coverage.TYPICAL)


def six_leads(rig: Rig, dut: DeviceUnderTest, leads: Mapping[str, Record]) -> Bench:
    """Amplify leads I and III, derive all six limb leads, and compare each with its record."""
    lead_i, lead_iii = leads["i"], leads["iii"]
    times_s = lead_i.times_s

    def recorded_lead(name: str) -> Record:
        """Return the lead as it was recorded, or else as it follows from leads I and III."""
        if name.lower() in leads:
            return leads[name.lower()]
        samples_mv = np.dot(LIMB_LEADS[name], [lead_i.samples_mv, lead_iii.samples_mv])
        return replace(lead_i, samples_mv=samples_mv)

    def measure(results: Results, _: Measurement) -> Measurement:
        run = results["ecg"]
        outputs_v = np.array([np.interp(times_s, run["time"], run[node]) for node in rig.outputs])
        at_input_mv = (outputs_v - rig.output_rest_v) / rig.gain * 1e3
        curves, fidelities = {}, []
        for name, weights in LIMB_LEADS.items():
            recorded = recorded_lead(name).in_band(*rig.ecg_band_hz)
            lead_mv = np.dot(weights, at_input_mv)
            fidelities.append(fidelity(recorded, lead_mv))
            curves[f"lead {name}"] = (times_s, lead_mv)
            curves[f"recorded {name}"] = (times_s, recorded.samples_mv)
        most_lost = largest(lead["ecg_beats_lost"] for lead in fidelities)
        metrics = {
            "ecg_correlation": smallest(lead["ecg_correlation"] for lead in fidelities),
            "ecg_beats": max(lead["ecg_beats"] for lead in fidelities),
            "ecg_beats_lost": math.nan if math.isnan(most_lost) else int(most_lost),
        }
        return Measurement(metrics, curves, record=lead_i.name)

    # The right arm, left arm and left leg, each against the mean of the three.
    skin_v = {
        "inn": "-(2*v(one)+v(three))/3",
        "inp": "(v(one)-v(three))/3",
        "inl": "(v(one)+2*v(three))/3",
    }
    circuit = on_body(rig, "six recorded leads", dut, skin_v)
    _add_recording(circuit, "one", lead_i)
    _add_recording(circuit, "three", lead_iii)
    analyses = {"ecg": _whole_record(rig, lead_i)}
    return Bench("ecg", circuit, analyses, measure, lumped=True, coverage=Coverage.TYPICAL)


def _add_recording(circuit: Circuit, node: str, record: Record) -> None:
    """Drive a node with a record.

    The source is behavioural, since an independent one forces small steps after every sample.
    """
    samples = zip(record.times_s, record.samples_mv, strict=True)
    points = "".join(f"\n+ ,{time_s:.7g},{mv / 1e3:.6g}" for time_s, mv in samples)
    circuit.B(node, node, circuit.gnd, v=f"pwl(time{points})")


def _whole_record(rig: Rig, record: Record) -> Analysis:
    end_s = float(record.times_s[-1])
    vectors = voltages(*rig.outputs, "inp")
    return transient(_STEP_S, end_s, vectors, limits_step=True, prepare=_EVEN_STEPS)


def fidelity(record: Record, output: Floats) -> dict[str, float]:
    """Return the metrics of how well `output`, sampled like the record, repeats it."""
    recorded_beats = sleepecg.detect_heartbeats(record.samples_mv, record.rate_hz)
    if np.ptp(output) < 1e-9:  # a flat line
        correlation = math.nan
        output_beats = np.empty(0)
    else:
        correlation = float(np.corrcoef(record.samples_mv, output)[0, 1])
        output_beats = sleepecg.detect_heartbeats(output - output.mean(), record.rate_hz)
    samples_apart = np.abs(np.subtract.outer(recorded_beats, output_beats))
    is_kept = (samples_apart <= _BEAT_TOLERANCE_S * record.rate_hz).any(axis=1)
    return {
        "ecg_correlation": correlation,
        "ecg_beats": len(recorded_beats),
        "ecg_beats_lost": int((~is_kept).sum()) if len(recorded_beats) else math.nan,
    }
