"""Working out when each row of an ECG table was sampled. Bad times raise ValueError."""

import math
import re

import numpy as np

from ecg2gds.flows.ecg.ecg_table import Column, Floats, Table
from ecg2gds.flows.ecg.headings import S_PER_UNIT, normalised, time_unit, voltage_unit

MIN_RATE_HZ = 50
MAX_RATE_HZ = 20_000
LONGEST_GAP_S = 0.025
_TIME_NAME = re.compile(r"\b(t|time\w*|zeit\w*|temps|tiempo|tempo|tijd|elapsed|date\w*)\b")
_COUNTER_NAME = re.compile(r"^(#|n|nr|no|k|idx|index|samples?|row)( ?(#|no|nr|number|index))?$")
_RATE_IN_TITLE = re.compile(
    r"\b(?:\w*rate|fs|sampling\w*|abtast\w*)\b\D*?"
    r"(?P<number>\d[\d.,]*\d|\d)\W*(?P<unit>khz|hz|hertz|sps)?"
)
_OTHER_RATES = re.compile(r"heart|pulse|herz|baud")


def is_time_column(column: Column) -> bool:
    """Whether a column holds times or counts samples, by its heading or because it keeps rising."""
    if voltage_unit(column.heading):
        return False
    name = normalised(column.name)
    if _TIME_NAME.search(name) or _COUNTER_NAME.match(name) or time_unit(column.heading):
        return True
    keeps_rising = len(column.values) > 10 and (np.diff(column.values) > 0).mean() > 0.9
    return column.is_clock_time or bool(keeps_rising)


def row_times_s(table: Table, time_columns: list[Column], option_hz: float | None) -> Floats:
    """Return each row's time since the first row. `option_hz` is the value of `--ecg-rate`."""
    if any(math.isnan(column.values[0]) for column in time_columns):
        raise ValueError(f"the time on line {table.lines[0]} is missing")
    for column in time_columns:
        unit = "s" if column.is_clock_time else time_unit(column.heading)
        if unit:
            return np.asarray((column.values - column.values[0]) * S_PER_UNIT[unit])
    rate_hz = _stated_rate_hz(table, option_hz)
    for column in time_columns:
        times_s = _times_without_unit_s(column, rate_hz)
        if times_s is not None:
            return times_s
    if not rate_hz:
        lack = "its time column has no unit" if time_columns else "it has no time column"
        raise ValueError(f"{lack}; give the sample rate in Hz with --ecg-rate")
    return np.arange(len(table.lines)) / rate_hz


def _times_without_unit_s(column: Column, rate_hz: float | None) -> Floats | None:
    """Return the times in a column that names no unit, or None if its unit cannot be told."""
    elapsed = np.asarray(column.values - column.values[0])
    mean_step = elapsed[-1] / max(len(elapsed) - 1, 1)
    if 1 / MAX_RATE_HZ <= mean_step <= 1 / MIN_RATE_HZ:
        return elapsed  # Only as seconds do these give a rate that an ECG can have.
    if not (mean_step and rate_hz):
        return None
    # If nearly all steps are equal, count in those, so that a lost sample still shows as a gap.
    steps = np.diff(elapsed)
    usual_step = float(np.median(steps))
    step = usual_step if (steps == usual_step).mean() > 0.9 else mean_step
    return elapsed / step / rate_hz


def _stated_rate_hz(table: Table, option_hz: float | None) -> float | None:
    """Return the rate in a title line such as `Sample Rate,512 hertz`, or else the option's."""
    for title in table.titles:
        text = title.lower().replace("_", " ")
        found = _RATE_IN_TITLE.search(text)
        if not found or _OTHER_RATES.search(text):
            continue
        is_khz = found["unit"] == "khz"
        if re.fullmatch(r"\d[.,]000", found["number"]) and not is_khz:
            continue  # `1,000` may mean one or a thousand.
        # The first comma is a decimal mark, and a second one ends the number.
        number = float(found["number"].replace(",", ".", 1).partition(",")[0])
        return agreed_rate_hz(number * 1e3 if is_khz else number, option_hz)
    return option_hz


def agreed_rate_hz(file_hz: float, option_hz: float | None) -> float:
    """Return the file's rate. Raises if `--ecg-rate` differs from it by more than 1 %."""
    if option_hz and abs(file_hz / option_hz - 1) > 0.01:
        raise ValueError(f"it gives its rate as {file_hz:g} Hz, and --ecg-rate as {option_hz:g}")
    return file_hz


def checked_times_and_rate(times_s: Floats, table: Table) -> tuple[Floats, float]:
    """Return the rows' times and their mean rate in Hz. Raises if the times go back or have a gap.

    Even times that were rounded when they were saved become exact. Uneven ones stay as they are.
    """
    steps_s = np.diff(times_s)
    bad_steps = np.flatnonzero(~(steps_s >= 0))  # negative or NaN
    if bad_steps.size:
        before = bad_steps[0]
        row = before + 1 if np.isfinite(times_s[before]) else before
        raise ValueError(f"the time on line {table.lines[row]} is missing, or goes back")
    rate_hz = _mean_rate_hz(times_s)
    gaps = np.flatnonzero(steps_s > LONGEST_GAP_S)
    if gaps.size:
        line = table.lines[gaps[0] + 1]
        raise ValueError(f"there is a gap of {steps_s[gaps[0]]:.3g} s before line {line}")
    even_times_s = np.arange(len(times_s)) / rate_hz
    is_nearly_even = np.abs(times_s - even_times_s).max() < 0.45 / rate_hz
    has_repeats = not steps_s.all()  # The times were saved with too few digits.
    return (even_times_s if is_nearly_even or has_repeats else times_s), rate_hz


def _mean_rate_hz(times_s: Floats) -> float:
    """Return the mean sample rate, as a whole number if it is very near one."""
    if not times_s[-1]:
        raise ValueError("its times do not advance")
    rate_hz = float((len(times_s) - 1) / times_s[-1])
    if abs(rate_hz / max(round(rate_hz), 1) - 1) < 5e-4:
        rate_hz = float(round(rate_hz))
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise ValueError(
            f"its times give {rate_hz:.4g} samples a second; an ECG needs {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ}"
        )
    return rate_hz
