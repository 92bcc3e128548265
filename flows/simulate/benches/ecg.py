"""A recorded ECG through a model of the body and its electrodes, with mains interference."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import sleepecg
from PySpice.Spice.Netlist import Circuit

from ecg2gds.flows.simulate.bench import MAINS_HZ, Bench, Floats, Measurement, Rig, Subject
from ecg2gds.flows.simulate.deck import Analysis
from ecg2gds.flows.simulate.ngspice import Results

_SERIES_OHM, _SKIN_OHM, _SKIN_F = 2e3, 1e6, 50e-9
_MAINS_PEAK_A = 0.1e-6
_DURATION_S = 6
_BEAT_TOLERANCE_S = 0.05


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    samples_mv: Floats
    rate_hz: float

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.samples_mv)) / self.rate_hz


@cache
def mit_bih_208() -> Record:
    samples_mv, rate_hz = sleepecg.get_toy_ecg()
    return Record("MIT-BIH record 208", samples_mv[: _DURATION_S * rate_hz + 1], rate_hz)


def ecg(rig: Rig, subject: Subject) -> Bench:
    """For a design whose band holds the whole record, which therefore needs no filtering."""
    record = mit_bih_208()
    circuit = rig.powered(f"{record.name} through the body model", subject)
    points = (
        f"\n+ {t:.7g} {mv:.6g}m" for t, mv in zip(record.times_s, record.samples_mv, strict=True)
    )
    circuit.V("heart", "heart", circuit.gnd, f"pwl({''.join(points)})")
    circuit.I("mains", circuit.gnd, "body", f"dc 0 sin(0 {_MAINS_PEAK_A:g} {MAINS_HZ:g})")
    for pin, share in (("inp", 0.5), ("inn", -0.5)):
        circuit.VCVS(pin, f"skin_{pin}", "body", "heart", circuit.gnd, share)
        _add_electrode(circuit, f"skin_{pin}", pin)
    _add_electrode(circuit, "body", "reference")

    def measure(results: Results, _: Measurement) -> Measurement:
        run = results["ecg"]
        output_v = np.interp(record.times_s, run["time"], run["out"])
        curves = {
            "ecg_record": (record.times_s, record.samples_mv),
            "ecg_electrode": (run["time"], run["inp"] - rig.reference_v),
            "ecg_output": (run["time"], run["out"]),
        }
        return Measurement(fidelity(record, output_v), curves)

    # Over 20 steps to a mains period.
    step_s, end_s = 1 / record.rate_hz / 3, float(record.times_s[-1])
    analysis = Analysis(
        f"tran {step_s:g} {end_s:g} 0 {step_s:g}", ("v(out)", "v(inp)"), until=end_s
    )
    return Bench("ecg", circuit, {"ecg": analysis}, measure)


def _add_electrode(circuit: Circuit, skin: str, lead: str) -> None:
    circuit.R(f"skin_{lead}", skin, f"gel_{lead}", _SKIN_OHM)
    circuit.C(f"skin_{lead}", skin, f"gel_{lead}", _SKIN_F)
    circuit.R(f"gel_{lead}", f"gel_{lead}", lead, _SERIES_OHM)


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
