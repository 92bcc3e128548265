"""A recorded ECG through the body model, with mains interference."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sleepecg
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.benches.bench import MAINS_HZ, Bench, DeviceUnderTest, Floats, Measurement, Reach
from ecg2gds.flows.benches.body import on_body
from ecg2gds.flows.benches.rig import Rig
from ecg2gds.flows.ecg.records import Record
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.raw import Results

# Einthoven's and Goldberger's leads, from I and III.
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


def ecg(rig: Rig, dut: DeviceUnderTest, record: Record) -> Bench:
    def measure(results: Results, earlier: Measurement) -> Measurement:
        run, gain = results["ecg"], 10 ** (earlier.metrics.get("gain_db", 0) / 20)
        output_v = np.interp(record.times_s, run["time"], run["out"])
        recorded = record.in_band(*rig.band_hz)
        curves = {
            "recorded ": (record.times_s, recorded.samples_mv),
            "lead ": (record.times_s, output_v / gain * 1e3),
            "electrode": (run["time"], run["inp"] - rig.reference_v),
        }
        return Measurement(fidelity(recorded, output_v), curves, record=record.name)

    circuit = on_body(rig, "recorded ECG", dut, {"inp": "v(heart)/2", "inn": "-v(heart)/2"})
    _add_heart(circuit, "heart", record)
    return Bench(
        "ecg", circuit, {"ecg": _transient(rig, record)}, measure, lumped=True, reach=Reach.TYPICAL
    )


def six_leads(rig: Rig, dut: DeviceUnderTest, leads: Mapping[str, Record]) -> Bench:
    """Leads I and III pass the two channels. Each of the six is compared with its own record."""
    first, third = leads["i"], leads["iii"]

    def measure(results: Results, _: Measurement) -> Measurement:
        run, curves, found = results["ecg"], {}, []
        outputs_v = [np.interp(first.times_s, run["time"], run[node]) for node in rig.outputs]
        outputs_mv = (np.array(outputs_v) - rig.output_rest_v) / rig.gain * 1e3
        for name, shares in LIMB_LEADS.items():
            derived = replace(
                first, samples_mv=np.dot(shares, [first.samples_mv, third.samples_mv])
            )
            recorded = leads.get(name.lower(), derived).in_band(*rig.band_hz)
            output_mv = np.dot(shares, outputs_mv)
            found.append(fidelity(recorded, output_mv))
            curves[f"lead {name}"] = (first.times_s, output_mv)
            curves[f"recorded {name}"] = (first.times_s, recorded.samples_mv)
        metrics = {
            "ecg_correlation": float(np.min([lead["ecg_correlation"] for lead in found])),
            "ecg_beats": max(lead["ecg_beats"] for lead in found),
            "ecg_beats_lost": max(
                found, key=lambda lead: np.nan_to_num(lead["ecg_beats_lost"], nan=np.inf)
            )["ecg_beats_lost"],
        }
        return Measurement(metrics, curves, record=first.name)

    skin_v = {
        "inn": "-(2*v(one)+v(three))/3",
        "inp": "(v(one)-v(three))/3",
        "inl": "(v(one)+2*v(three))/3",
    }
    circuit = on_body(rig, "six recorded leads", dut, skin_v)
    _add_heart(circuit, "one", first)
    _add_heart(circuit, "three", third)
    return Bench(
        "ecg", circuit, {"ecg": _transient(rig, first)}, measure, lumped=True, reach=Reach.TYPICAL
    )


def _add_heart(circuit: Circuit, node: str, record: Record) -> None:
    """A behavioural source: an independent one would force small steps after every sample."""
    samples = zip(record.times_s, record.samples_mv, strict=True)
    points = "".join(f"\n+ ,{t:.7g},{mv / 1e3:.6g}" for t, mv in samples)
    circuit.B(node, node, circuit.gnd, v=f"pwl(time{points})")


def _transient(rig: Rig, record: Record) -> Analysis:
    end_s, vectors = float(record.times_s[-1]), tuple(f"v({n})" for n in (*rig.outputs, "inp"))
    return Analysis(f"tran {_STEP_S:g} {end_s:g} 0 {_STEP_S:g}", vectors, until=end_s)


def fidelity(record: Record, output: Floats) -> dict[str, float]:
    """How well `output`, sampled like the record, repeats it."""
    recorded = sleepecg.detect_heartbeats(record.samples_mv, record.rate_hz)
    if np.ptp(output) < 1e-9:
        correlation, found = math.nan, np.empty(0)
    else:
        correlation = float(np.corrcoef(record.samples_mv, output)[0, 1])
        found = sleepecg.detect_heartbeats(output - output.mean(), record.rate_hz)
    kept = (np.abs(np.subtract.outer(recorded, found)) <= _BEAT_TOLERANCE_S * record.rate_hz).any(
        axis=1
    )
    return {
        "ecg_correlation": correlation,
        "ecg_beats": len(recorded),
        "ecg_beats_lost": int((~kept).sum()) if len(recorded) else math.nan,
    }
