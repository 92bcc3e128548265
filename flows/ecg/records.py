"""Recorded ECGs."""

from dataclasses import dataclass, replace
from functools import cache
from hashlib import sha256
from pathlib import Path

import numpy as np
import sleepecg
from scipy.signal import bilinear, lfilter, lfilter_zi

from ecg2gds.flows.ecg.ecg_file import LONGEST_S, EcgFile, Floats, lead_key, read_leads
from ecg2gds.flows.errors import InputError

_OVERSAMPLING = 16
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

    @property
    def digest(self) -> str:
        return sha256(
            f"{self.name} {self.rate_hz}".encode() + self.samples_mv.tobytes()
        ).hexdigest()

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
    return Record(name, samples_mv[: LONGEST_S * rate_hz + 1], rate_hz)


def one_lead(file: EcgFile | None) -> Record:
    """The lead that was asked for, or lead II, or else the first."""
    if file is None:
        return mit_bih_208()
    leads = _records(file)
    if file.lead and lead_key(file.lead) not in leads:
        raise InputError(f"{file.path}: it has no lead {file.lead}, only {', '.join(leads)}")
    key = lead_key(file.lead) if file.lead else "ii" if "ii" in leads else next(iter(leads))
    return replace(leads[key], name=leads[key].name + f", lead {key.upper()}" * (len(leads) > 1))


def limb_leads(file: EcgFile | None) -> dict[str, Record]:
    """Leads I and III, and whichever other limb leads were recorded.

    By default they are the PTB record beside the checkout. Without it, MIT-BIH record 208 stands
    for lead II of a heart whose axis is fixed.
    """
    beside = (folder / _PTB for folder in (Path.cwd().parent, Path(__file__).resolve().parents[3]))
    if (file := file or next((EcgFile(path) for path in beside if path.is_file()), None)) is None:
        ii = mit_bih_208()
        name = f"{ii.name}, shared 60:40 between leads I and III"
        return {
            lead: Record(name, ii.samples_mv * share, ii.rate_hz)
            for lead, share in (("i", 0.6), ("iii", 0.4))
        }
    if file.lead:
        raise InputError("six leads come from I, II and III, so --ecg-lead does not apply")
    path, leads = file.path, _records(file)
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


def _records(file: EcgFile) -> dict[str, Record]:
    leads_mv, rate_hz = read_leads(file)
    return {lead: Record(f"Record {file.path.stem}", mv, rate_hz) for lead, mv in leads_mv.items()}
