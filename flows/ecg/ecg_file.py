"""A user's ECG file, as millivolts at an even rate. What the file leaves open is asked for."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecg2gds.flows.ecg.ecg_table import Column, Table, read_table
from ecg2gds.flows.errors import InputError

type Floats = NDArray[np.float64]
type Leads = dict[str, Floats]

LONGEST_S, SHORTEST_S = 6, 2
_RATES_HZ = (50, 20_000)
_SPANS_MV = (0.02, 100)  # of any ECG, from peak to peak
_LONGEST_GAP_S = 0.025
_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_S_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_SPELLINGS = (
    ("[µμ]|micro|mikro", "u"),
    ("milli", "m"),
    ("nano", "n"),
    (r"volts?\b", "v"),
    (r"(se[ck]s?|seconds?|sekunden?)\b", "s"),
)
_TIME = re.compile(r"\b(t|time\w*|zeit\w*|temps|tiempo|tempo|tijd|elapsed|date\w*)\b")
_COUNTER = re.compile(r"^(#|n|nr|no|k|idx|index|samples?|row)( ?(#|no|nr|number|index))?$")
_RATE = re.compile(
    r"\b(?:\w*rate|fs|sampling\w*|abtast\w*)\b\D*?(\d[\d.,]*\d|\d)\W*(khz|hz|hertz|sps)?"
)


@dataclass(frozen=True)
class EcgFile:
    """A WFDB record or a table. The other fields say what the file itself does not.

    `unit` is `V`, `mV` or `uV`. `lead` names the column or signal to amplify.
    """

    path: Path
    unit: str | None = None
    rate_hz: float | None = None
    lead: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path))
        if self.unit is not None and _plain(self.unit) not in _MV_PER_UNIT:
            raise InputError(f"--ecg-unit {self.unit}: give V, mV or uV")
        if self.rate_hz is not None and not _RATES_HZ[0] <= self.rate_hz <= _RATES_HZ[1]:
            raise InputError("--ecg-rate: give {} to {} Hz".format(*_RATES_HZ))


def lead_key(name: str) -> str:
    """`Lead II (mV)` and `MLII` are both `ii`."""
    words = [word for word in _plain(name).split() if word not in ("lead", "mv", "uv", "nv")]
    words = words[:-1] if words[1:] and words[-1] == "v" else words
    return re.sub(r"^(ml|lead|ecg |ekg )(?=i+$)", "", " ".join(words))


def read_leads(file: EcgFile) -> tuple[Leads, float]:
    """The first seconds of each lead, and their rate."""
    path = file.path
    header = path.with_suffix(".hea") if path.suffix == ".dat" else Path(f"{path}.hea")
    try:
        if path.suffix == ".hea" or header.is_file():
            leads, rate_hz = _read_wfdb(file, (path if path.suffix == ".hea" else header).resolve())
        else:
            leads, rate_hz = _from_table(file, read_table(path, LONGEST_S * _RATES_HZ[1] + 1))
        leads = {name: mv[: round(LONGEST_S * rate_hz) + 1] for name, mv in leads.items()}
        if (length_s := len(next(iter(leads.values()))) / rate_hz) < SHORTEST_S:
            raise ValueError(f"it lasts {length_s:.3g} s; give {SHORTEST_S} s or more")
        span_mv = max(float(np.ptp(mv)) for mv in leads.values())
        if not _SPANS_MV[0] <= span_mv <= _SPANS_MV[1]:
            raise ValueError(f"it spans {span_mv:.3g} mV, which no ECG does; is its unit right?")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return leads, rate_hz


def _read_wfdb(file: EcgFile, header_path: Path) -> tuple[Leads, float]:
    import wfdb  # it takes a second

    stem = str(header_path.with_suffix(""))
    try:
        header = wfdb.rdheader(stem)
        count = header.sig_len and min(header.sig_len, round(LONGEST_S * header.fs) + 1)
        found = wfdb.rdrecord(stem, sampto=count or None)
    except Exception as error:  # wfdb has no error class of its own
        raise ValueError(f"cannot read it as a WFDB record: {error}") from None
    leads = {
        lead_key(str(name)): samples * _mv_per_unit(_plain(unit), file)
        for name, unit, samples in zip(found.sig_name, found.units, found.p_signal.T, strict=True)
        if _plain(unit) in _MV_PER_UNIT and np.isfinite(samples).all()
    }
    if not leads:
        raise ValueError("it has no signal in volts that is without gaps")
    return leads, _agreed_hz(found.fs, file)


def _from_table(file: EcgFile, table: Table) -> tuple[Leads, float]:
    clocks = [c for c in table.columns if _is_clock(c)]
    signals = [c for c in table.columns if c not in clocks and np.ptp(np.nan_to_num(c.values))]
    if not signals:
        raise ValueError("it has no column with a signal")
    in_volts = [column for column in signals if _unit(column.heading, _MV_PER_UNIT)]
    named = {
        lead_key(c.name) or str(table.columns.index(c) + 1): c for c in (in_volts or signals)[::-1]
    }
    named = dict(reversed(named.items()))
    if len(in_volts or signals) > 1 and not (file.lead or named.keys() & {"i", "ii", "iii"}):
        raise ValueError(f"it has the columns {', '.join(named)}; name the ECG with --ecg-lead")
    times_s = _times_s(file, table, clocks)
    count = int(np.searchsorted(times_s, LONGEST_S + _LONGEST_GAP_S)) + 1
    times_s, rate_hz = _evened(times_s[:count], table)
    even_s = np.arange(math.floor(times_s[-1] * rate_hz + 1e-6) + 1) / rate_hz
    stated = next(
        (
            u
            for t in table.titles
            if re.search(r"\b(units?|einheit)\b", _plain(t)) and (u := _unit(t, _MV_PER_UNIT))
        ),
        "",
    )
    leads = {}
    for name, column in named.items():
        for row in np.flatnonzero(~np.isfinite(column.values[:count])):
            raise ValueError(f"line {table.lines[row]} has no number in column {name}")
        scale = _mv_per_unit(_unit(column.heading, _MV_PER_UNIT) or stated, file)
        leads[name] = np.interp(even_s, times_s, column.values[:count] * scale)
    return leads, _agreed_hz(rate_hz, file)


def _is_clock(column: Column) -> bool:
    """By its heading, or because it only ever rises."""
    is_named = _TIME.search(_plain(column.name)) or _COUNTER.match(_plain(column.name))
    rises = len(column.values) > 10 and (np.diff(column.values) > 0).mean() > 0.9
    if _unit(column.heading, _MV_PER_UNIT):
        return False
    return bool(column.is_time or is_named or _unit(column.heading, _S_PER_UNIT) or rises)


def _times_s(file: EcgFile, table: Table, clocks: list[Column]) -> NDArray[np.float64]:
    if any(math.isnan(clock.values[0]) for clock in clocks):
        raise ValueError(f"the time on line {table.lines[0]} is missing")
    for clock in clocks:
        if scale := 1.0 if clock.is_time else _S_PER_UNIT.get(_unit(clock.heading, _S_PER_UNIT)):
            return np.asarray((clock.values - clock.values[0]) * scale)
    rate_hz = _stated_hz(table, file)
    for clock in clocks:
        steps = np.asarray(clock.values - clock.values[0])
        step = steps[-1] / max(len(steps) - 1, 1)
        if step and 1 / _RATES_HZ[1] <= step <= 1 / _RATES_HZ[0]:
            return steps  # only seconds give a rate that an ECG can have
        if step and rate_hz:
            usual = float(np.median(np.diff(steps)))  # so that a lost sample still shows
            return steps / (usual if (np.diff(steps) == usual).mean() > 0.9 else step) / rate_hz
    if not rate_hz:
        lack = "its time column has no unit" if clocks else "it has no time column"
        raise ValueError(f"{lack}; give the sample rate in Hz with --ecg-rate")
    return np.arange(len(table.lines)) / rate_hz


def _stated_hz(table: Table, file: EcgFile) -> float | None:
    for title in table.titles:
        text = title.lower().replace("_", " ")
        if (found := _RATE.search(text)) and not re.search(r"heart|pulse|herz|baud", text):
            if re.fullmatch(r"\d[.,]000", found[1]) and found[2] != "khz":
                continue  # one, or a thousand
            rate_hz = float(re.sub(r",", ".", found[1], count=1).partition(",")[0])
            return _agreed_hz(rate_hz * (1e3 if found[2] == "khz" else 1), file)
    return file.rate_hz


def _evened(times_s: NDArray[np.float64], table: Table) -> tuple[NDArray[np.float64], float]:
    """Times that are only rounded become exact. Uneven ones stay, to be interpolated between."""
    steps_s = np.diff(times_s)
    for row in np.flatnonzero(~(steps_s >= 0)):
        raise ValueError(
            f"the time on line {table.lines[row + bool(np.isfinite(times_s[row]))]} is "
            "missing, or goes back"
        )
    if not times_s[-1]:
        raise ValueError("its times do not advance")
    rate_hz = float(len(steps_s) / times_s[-1])
    if abs(rate_hz / max(round(rate_hz), 1) - 1) < 5e-4:
        rate_hz = float(round(rate_hz))
    if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise ValueError(
            f"its times give {rate_hz:.4g} samples a second; an ECG needs {_RATES_HZ[0]} to "
            f"{_RATES_HZ[1]}"
        )
    for row in np.flatnonzero(steps_s > _LONGEST_GAP_S):
        raise ValueError(
            f"there is a gap of {steps_s[row]:.3g} s before line {table.lines[row + 1]}"
        )
    even_s = np.arange(len(times_s)) / rate_hz
    is_even = np.abs(times_s - even_s).max() < 0.45 / rate_hz or not steps_s.all()
    return even_s if is_even else times_s, rate_hz


def _plain(text: str) -> str:
    """Lower-case words, with units in their short form."""
    text = re.sub(r"[\W_]+", " ", text.lower().replace("#", " n ")).strip()
    for spelling, short in _SPELLINGS:
        text = re.sub(spelling, short, text)
    return text


def _unit(heading: str, units: dict[str, float]) -> str:
    return next((word for word in _plain(heading).split()[::-1] if word in units), "")


def _mv_per_unit(stated: str, file: EcgFile) -> float:
    asked = _plain(file.unit or "")
    if stated and asked and stated != asked:
        raise ValueError(f"it gives its unit as {stated[:-1]}V, and --ecg-unit as {file.unit}")
    if not (stated or asked):
        raise ValueError("it does not give its unit; name it with --ecg-unit V, mV or uV")
    return _MV_PER_UNIT[stated or asked]


def _agreed_hz(stated_hz: float, file: EcgFile) -> float:
    if file.rate_hz and abs(stated_hz / file.rate_hz - 1) > 0.01:
        raise ValueError(
            f"it gives its rate as {stated_hz:g} Hz, and --ecg-rate as {file.rate_hz:g}"
        )
    return stated_hz
