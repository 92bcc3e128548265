"""Public test data that lives beside the checkout, not in it."""

from pathlib import Path

import pytest

from ecg2gds.pdk.layers import COMP
from tests.layouts import Built, Sketch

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


# The others hold devices that no generator draws.
DRAWN_AGAIN = tuple(name for name in REAL_LAYOUTS if name not in ("bandgap", "opamp"))


def human_area_um2(name):
    """The top cell's box. The DAC lies in an almost empty tile, so of it only the silicon's."""
    sketch = Sketch(real_layout(name).gds)
    silicon = sketch.region(COMP).bbox().to_dtype(sketch.layout.dbu)
    return (silicon if name == "current_dac" else sketch.cell.dbbox()).area()
