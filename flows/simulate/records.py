"""Recorded ECGs."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import sleepecg
from scipy.signal import bilinear, lfilter, lfilter_zi

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.simulate.bench import Floats

_LONGEST_S, _SHORTEST_S = 6, 2
_OVERSAMPLING = 16
_MV_PER_UNIT = {"mv": 1.0, "uv": 1e-3, "µv": 1e-3, "v": 1e3}
_PTB = Path("shared/data/ecg/ptb_limb_leads.hea")
_PTB_CREDIT = "PTB record s0010_re (Bousseljot, Kreiseler and Schnabel; PhysioNet)"


@dataclass(frozen=True, eq=False)
class Record:
    """One lead."""

    name: str
    samples_mv: Floats
    rate_hz: float

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.samples_mv)) / self.rate_hz

    def in_band(self, low_hz: float, high_hz: float) -> "Record":
        """Through a first-order filter at each edge, from rest at the first sample."""
        rate_hz = self.rate_hz * _OVERSAMPLING
        fine_s = np.arange((len(self.samples_mv) - 1) * _OVERSAMPLING + 1) / rate_hz
        samples_mv = np.interp(fine_s, self.times_s, self.samples_mv)
        for numerator, edge_hz in (([1, 0], low_hz), ([2 * np.pi * high_hz], high_hz)):
            if 0 < edge_hz < np.inf:
                b, a = bilinear(numerator, [1, 2 * np.pi * edge_hz], rate_hz)
                samples_mv, _ = lfilter(b, a, samples_mv, zi=lfilter_zi(b, a) * samples_mv[0])
        return replace(self, samples_mv=samples_mv[::_OVERSAMPLING])


@cache
def mit_bih_208() -> Record:
    samples_mv, rate_hz = sleepecg.get_toy_ecg()
    name = "MIT-BIH record 208 (Moody and Mark; PhysioNet)"
    return Record(name, samples_mv[: _LONGEST_S * rate_hz + 1], rate_hz)


def one_lead(path: Path | None) -> Record:
    """Lead II, or else the first."""
    if path is None:
        return mit_bih_208()
    leads = _read_wfdb(path)
    return leads.get("ii") or next(iter(leads.values()))


def limb_leads(path: Path | None) -> dict[str, Record]:
    """Leads I and III, and whichever other limb leads were recorded.

    By default they are the PTB record beside the checkout. Without it, MIT-BIH record 208 stands
    for lead II of a heart whose axis is fixed.
    """
    beside = (folder / _PTB for folder in (Path.cwd().parent, Path(__file__).resolve().parents[3]))
    if (path := path or next((file for file in beside if file.is_file()), None)) is None:
        ii = mit_bih_208()
        name = f"{ii.name}, shared 60:40 between leads I and III"
        return {
            lead: Record(name, ii.samples_mv * share, ii.rate_hz)
            for lead, share in (("i", 0.6), ("iii", 0.4))
        }
    leads = _read_wfdb(path)
    if path.name == _PTB.name:
        leads = {lead: replace(record, name=_PTB_CREDIT) for lead, record in leads.items()}
    if len(leads.keys() & {"i", "ii", "iii"}) < 2:
        raise InputError(f"{path}: six leads need two of I, II and III; it has {', '.join(leads)}")
    for lead, other in (("i", "iii"), ("iii", "i")):
        if lead not in leads:
            leads[lead] = replace(
                leads["ii"], samples_mv=leads["ii"].samples_mv - leads[other].samples_mv
            )
    return leads


def _read_wfdb(path: Path) -> dict[str, Record]:
    import wfdb  # it takes a second

    stem = path.resolve().with_suffix("") if path.suffix in (".hea", ".dat") else path.resolve()
    try:
        header = wfdb.rdheader(str(stem))
        count = min(header.sig_len, round(_LONGEST_S * header.fs) + 1)
        found = wfdb.rdrecord(str(stem), sampto=count)
    except Exception as error:  # wfdb has no error class of its own
        raise InputError(f"{path}: cannot read it as a WFDB record: {error}") from None
    if count < _SHORTEST_S * found.fs:
        raise InputError(f"{path}: it lasts {count / found.fs:.3g} s; give {_SHORTEST_S} s or more")
    leads = {}
    for name, unit, samples in zip(found.sig_name, found.units, found.p_signal.T, strict=True):
        if unit.lower() in _MV_PER_UNIT and np.isfinite(samples).all():
            samples_mv = samples * _MV_PER_UNIT[unit.lower()]
            leads[str(name).lower().removeprefix("ml")] = Record(
                f"Record {stem.name}", samples_mv, found.fs
            )
    if not leads:
        raise InputError(f"{path}: it has no signal in volts that is without gaps")
    return leads
