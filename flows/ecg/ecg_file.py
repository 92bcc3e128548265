"""Reading a user's ECG file as millivolts at an even rate.

Nothing is guessed: if the file leaves its unit, rate or lead open, the error asks for the option.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecg2gds.flows.ecg.ecg_table import Column, Floats, Table, read_table
from ecg2gds.flows.ecg.headings import MV_PER_UNIT, lead_key, normalised, voltage_unit
from ecg2gds.flows.ecg.sample_times import (
    LONGEST_GAP_S,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    agreed_rate_hz,
    checked_times_and_rate,
    is_time_column,
    row_times_s,
)
from ecg2gds.flows.errors import InputError

type Leads = dict[str, Floats]  # samples in mV, by `lead_key`

LONGEST_S = 6  # The rest of a record is not read.
SHORTEST_S = 2
# Any ECG lies in this range from peak to peak.
_MIN_SPAN_MV = 0.02
_MAX_SPAN_MV = 100


@dataclass(frozen=True)
class EcgFile:
    """An ECG file: a WFDB record or a table. The other fields say what the file itself does not.

    `unit` is `V`, `mV` or `uV`. `lead` names the column or signal to amplify.
    """

    path: Path
    unit: str | None = None
    rate_hz: float | None = None
    lead: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path))
        if self.unit is not None and normalised(self.unit) not in MV_PER_UNIT:
            raise InputError(f"--ecg-unit {self.unit}: give V, mV or uV")
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(f"--ecg-rate: give {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")


def read_leads(file: EcgFile) -> tuple[Leads, float]:
    """Return the first seconds of each lead, and their sample rate in Hz."""
    try:
        if header := _wfdb_header(file.path):
            leads, rate_hz = _read_wfdb(file, header.resolve())
        else:
            table = read_table(file.path, max_rows=LONGEST_S * MAX_RATE_HZ + 1)
            leads, rate_hz = _leads_of_table(file, table)
        count = round(LONGEST_S * rate_hz) + 1
        leads = {name: samples_mv[:count] for name, samples_mv in leads.items()}
        _check_is_plausible(leads, rate_hz)
    except ValueError as error:
        raise InputError(f"{file.path}: {error}") from None
    return leads, rate_hz


def _check_is_plausible(leads: Leads, rate_hz: float) -> None:
    first_lead = next(iter(leads.values()))
    length_s = len(first_lead) / rate_hz
    if length_s < SHORTEST_S:
        raise ValueError(f"it lasts {length_s:.3g} s; give {SHORTEST_S} s or more")
    span_mv = max(float(np.ptp(samples_mv)) for samples_mv in leads.values())
    if not _MIN_SPAN_MV <= span_mv <= _MAX_SPAN_MV:
        raise ValueError(f"it spans {span_mv:.3g} mV, which no ECG does; is its unit right?")


def _wfdb_header(path: Path) -> Path | None:
    """Return the header of the WFDB record that a path names, or None if it names none."""
    if path.suffix == ".hea":
        return path
    header = path.with_suffix(".hea") if path.suffix == ".dat" else Path(f"{path}.hea")
    return header if header.is_file() else None


def _read_wfdb(file: EcgFile, header_path: Path) -> tuple[Leads, float]:
    import wfdb  # Importing it takes a second.

    stem = str(header_path.with_suffix(""))
    try:
        header = wfdb.rdheader(stem)
        count = None  # A header need not give the length.
        if header.sig_len:
            count = min(header.sig_len, round(LONGEST_S * header.fs) + 1)
        record = wfdb.rdrecord(stem, sampto=count)
    except Exception as error:  # wfdb has no error class of its own.
        raise ValueError(f"cannot read it as a WFDB record: {error}") from None
    signals = zip(record.sig_name, record.units, record.p_signal.T, strict=True)
    leads = {
        lead_key(str(name)): samples * _mv_per_unit(normalised(unit), file)
        for name, unit, samples in signals
        if normalised(unit) in MV_PER_UNIT and np.isfinite(samples).all()
    }
    if not leads:
        raise ValueError("it has no signal in volts that is without gaps")
    return leads, agreed_rate_hz(record.fs, file.rate_hz)


def _leads_of_table(file: EcgFile, table: Table) -> tuple[Leads, float]:
    time_columns = [column for column in table.columns if is_time_column(column)]
    lead_columns = _lead_columns(file, table, time_columns)
    times_s = row_times_s(table, time_columns, file.rate_hz)
    row_count = int(np.searchsorted(times_s, LONGEST_S + LONGEST_GAP_S)) + 1
    times_s, rate_hz = checked_times_and_rate(times_s[:row_count], table)
    even_times_s = np.arange(math.floor(times_s[-1] * rate_hz + 1e-6) + 1) / rate_hz
    unit_of_table = _unit_in_titles(table)
    leads = {}
    for name, column in lead_columns.items():
        values = column.values[:row_count]
        bad_rows = np.flatnonzero(~np.isfinite(values))
        if bad_rows.size:
            raise ValueError(f"line {table.lines[bad_rows[0]]} has no number in column {name}")
        mv_per_unit = _mv_per_unit(voltage_unit(column.heading) or unit_of_table, file)
        leads[name] = np.interp(even_times_s, times_s, values * mv_per_unit)
    return leads, agreed_rate_hz(rate_hz, file.rate_hz)


def _lead_columns(file: EcgFile, table: Table, time_columns: list[Column]) -> dict[str, Column]:
    """Return the columns that may hold an ECG, by lead. One without a name goes by its number."""
    varying = [
        column
        for column in table.columns
        if column not in time_columns and np.ptp(np.nan_to_num(column.values))
    ]
    if not varying:
        raise ValueError("it has no column with a signal")
    signals = [column for column in varying if voltage_unit(column.heading)] or varying
    # From right to left, so that the leftmost of two columns with one name is kept.
    from_the_right = {
        lead_key(column.name) or str(table.columns.index(column) + 1): column
        for column in reversed(signals)
    }
    by_lead = dict(reversed(from_the_right.items()))
    has_limb_lead = any(lead in by_lead for lead in ("i", "ii", "iii"))
    if len(signals) > 1 and not file.lead and not has_limb_lead:
        raise ValueError(f"it has the columns {', '.join(by_lead)}; name the ECG with --ecg-lead")
    return by_lead


def _unit_in_titles(table: Table) -> str:
    """Return the unit of a title line such as `Unit,µV`, or "" if there is none."""
    for title in table.titles:
        if re.search(r"\b(units?|einheit)\b", normalised(title)) and voltage_unit(title):
            return voltage_unit(title)
    return ""


def _mv_per_unit(unit_in_file: str, file: EcgFile) -> float:
    """Return the scale to mV. The file or the option must give the unit, and both must agree."""
    unit_in_option = normalised(file.unit or "")
    if unit_in_file and unit_in_option and unit_in_file != unit_in_option:
        raise ValueError(
            f"it gives its unit as {unit_in_file[:-1]}V, and --ecg-unit as {file.unit}"
        )
    if not (unit_in_file or unit_in_option):
        raise ValueError("it does not give its unit; name it with --ecg-unit V, mV or uV")
    return MV_PER_UNIT[unit_in_file or unit_in_option]
