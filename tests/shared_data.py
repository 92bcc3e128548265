"""Public test data that lives beside the checkout, not in it."""

from pathlib import Path

import pytest

from tests.layouts import Built

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")

REAL_LAYOUTS = (
    "bandgap",
    "comparator",
    "current_dac",
    "opamp",
    "pseudo_resistor",
    "r2r_dac",
    "ring_oscillator",
)


def real_layout(name):
    folder = DATA / "real_layouts" / name
    return Built(next(folder.glob("layout.*")), folder / "schematic.spice")
