"""Recorded ECGs to drive a front end with: the default records, or the user's own."""

from dataclasses import dataclass, replace
from functools import cache
from hashlib import sha256
from pathlib import Path

import numpy as np
import sleepecg
from scipy.signal import bilinear, lfilter, lfilter_zi

from ecg2gds.flows.ecg.ecg_file import LONGEST_S, EcgFile, read_leads
from ecg2gds.flows.ecg.ecg_table import Floats
from ecg2gds.flows.ecg.headings import lead_key
from ecg2gds.flows.errors import InputError

_OVERSAMPLING = 16
_PTB_PATH = Path(__file__).with_name("data") / "ptb_limb_leads.hea"
_PTB_CREDIT = "PTB record s0010_re (Bousseljot, Kreiseler and Schnabel; PhysioNet)"


@dataclass(frozen=True, eq=False)
class Record:
    """One lead of a recorded ECG, sampled at an even rate. `name` credits its source."""

    name: str
    samples_mv: Floats
    rate_hz: float

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.samples_mv)) / self.rate_hz

    @property
    def digest(self) -> str:
        """A hash of the record, for the cache."""
        heading = f"{self.name} {self.rate_hz}".encode()
        return sha256(heading + self.samples_mv.tobytes()).hexdigest()

    def in_band(self, low_hz: float, high_hz: float) -> "Record":
        """Return the record after a first-order high-pass and a first-order low-pass.

        Both start settled at the first sample. An edge at zero or infinity has no filter.
        """
        rate_hz = self.rate_hz * _OVERSAMPLING
        fine_s = np.arange((len(self.samples_mv) - 1) * _OVERSAMPLING + 1) / rate_hz
        samples_mv = np.interp(fine_s, self.times_s, self.samples_mv)
        high_pass = ([1, 0], low_hz)  # s / (s + ω)
        low_pass = ([2 * np.pi * high_hz], high_hz)  # ω / (s + ω)
        for numerator, edge_hz in (high_pass, low_pass):
            if 0 < edge_hz < np.inf:
                b, a = bilinear(numerator, [1, 2 * np.pi * edge_hz], rate_hz)
                samples_mv, _ = lfilter(b, a, samples_mv, zi=lfilter_zi(b, a) * samples_mv[0])
        return replace(self, samples_mv=samples_mv[::_OVERSAMPLING])


@cache
def mit_bih_208() -> Record:
    """Return the default record, which the sleepecg package ships."""
    samples_mv, rate_hz = sleepecg.get_toy_ecg()
    name = "MIT-BIH record 208 (Moody and Mark; PhysioNet)"
    return Record(name, samples_mv[: LONGEST_S * rate_hz + 1], rate_hz)


def one_lead(file: EcgFile | None) -> Record:
    """Return the file's lead that was asked for, or lead II, or else the first.

    Without a file, return the default record.
    """
    if file is None:
        return mit_bih_208()
    leads = _records(file)
    if file.lead:
        key = lead_key(file.lead)
        if key not in leads:
            raise InputError(f"{file.path}: it has no lead {file.lead}, only {', '.join(leads)}")
    else:
        key = "ii" if "ii" in leads else next(iter(leads))
    record = leads[key]
    if len(leads) == 1:
        return record
    return replace(record, name=f"{record.name}, lead {key.upper()}")


def limb_leads(file: EcgFile | None) -> dict[str, Record]:
    """Return leads I and III, and whichever other leads were recorded.

    Without a file they come from the PTB record that ships with the package.
    """
    file = file or EcgFile(_PTB_PATH)
    if file.lead:
        raise InputError("six leads come from I, II and III, so --ecg-lead does not apply")
    leads = _records(file)
    if file.path == _PTB_PATH:
        leads = {lead: replace(record, name=_PTB_CREDIT) for lead, record in leads.items()}
    if len(leads.keys() & {"i", "ii", "iii"}) < 2:
        raise InputError(
            f"{file.path}: six leads need two of I, II and III; it has {', '.join(leads)}"
        )
    # Einthoven's law, II = I + III, gives a lead that is missing.
    for lead, other in (("i", "iii"), ("iii", "i")):
        if lead not in leads:
            samples_mv = leads["ii"].samples_mv - leads[other].samples_mv
            leads[lead] = replace(leads["ii"], samples_mv=samples_mv)
    return leads


def _records(file: EcgFile) -> dict[str, Record]:
    leads_mv, rate_hz = read_leads(file)
    return {lead: Record(f"Record {file.path.stem}", mv, rate_hz) for lead, mv in leads_mv.items()}
