"""Recognising units and lead names in the headings of an ECG file, however they are spelled."""

import re
from collections.abc import Container

MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
S_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_SHORT_FORMS = (
    ("[µμ]|micro|mikro", "u"),
    ("milli", "m"),
    ("nano", "n"),
    (r"volts?\b", "v"),
    (r"(se[ck]s?|seconds?|sekunden?)\b", "s"),
)


def normalised(text: str) -> str:
    """Return the text as lower-case words with short units: `ECG [Microvolts]` is `ecg uv`."""
    text = re.sub(r"[\W_]+", " ", text.lower().replace("#", " n ")).strip()
    for spelling, short_form in _SHORT_FORMS:
        text = re.sub(spelling, short_form, text)
    return text


def lead_key(name: str) -> str:
    """Return the standard name of a lead: `Lead II (mV)` and `MLII` are both `ii`."""
    words = [word for word in normalised(name).split() if word not in ("lead", "mv", "uv", "nv")]
    if len(words) > 1 and words[-1] == "v":  # On its own, V is a chest lead and not a unit.
        words.pop()
    return re.sub(r"^(ml|lead|ecg |ekg )(?=i+$)", "", " ".join(words))


def voltage_unit(heading: str) -> str:
    """Return the key of `MV_PER_UNIT` that a heading names, or "" if it names none."""
    return _last_word_among(heading, MV_PER_UNIT)


def time_unit(heading: str) -> str:
    """Return the key of `S_PER_UNIT` that a heading names, or "" if it names none."""
    return _last_word_among(heading, S_PER_UNIT)


def _last_word_among(heading: str, units: Container[str]) -> str:
    words = [word for word in normalised(heading).split() if word in units]
    return words[-1] if words else ""
