"""Every generator, over its whole range, gives a clean layout or says why it gives none."""

import gdsfactory as gf
import klayout.db as kdb
import pytest
from hypothesis import given, reject, settings

from ecg2gds import cells
from ecg2gds.cells import ParameterError, list_designs
from ecg2gds.pdk.grid import ROUTING_METALS
from tests.cells.strategies import settings_of
from tests.layouts import Sketch, assert_clean, build

# Fewer where a layout is large, to keep the suite within its time.
EXAMPLES = {"mos_array": 20, "cascode_mirror": 3, "miller_ota": 5, "clock_generator": 5}
# Checking an array of many thousand fingers takes minutes, so only the long run draws those.
MOST_PIECES = 2500
# These take too long for random settings, so the tests of the front ends use chosen ones.
LARGE = ("three_opamp", "wearable", "six_lead", "micropower", "holter")
SMALL = {name: generator for name, generator in list_designs().items() if name not in LARGE}
every_generator = pytest.mark.parametrize("generator", SMALL.values(), ids=SMALL)


@every_generator
def test_the_defaults_are_clean(generator, tmp_path):
    assert_clean(build(generator, tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("times", [1, pytest.param(3, marks=pytest.mark.long)])
@every_generator
def test_any_setting_in_range_is_clean(generator, times, tmp_path):
    @settings(max_examples=times * EXAMPLES.get(generator.name, 7))
    @given(settings_of(generator))
    def check(changes):
        try:
            netlist = generator.netlist(**changes)
        except ParameterError:
            reject()  # values that do not fit together, such as a thick gate of 0.28 µm
        if times == 1 and sum(device.count for device in netlist.devices) > MOST_PIECES:
            reject()
        assert_clean(build(generator, tmp_path, **changes))

    check()


@every_generator
def test_a_cell_is_a_gdsfactory_component_with_its_ports_on_metal(generator, tmp_path):
    component = generator()
    assert isinstance(component, gf.Component)
    assert tuple(port.name for port in component.ports) == generator.netlist().ports
    sketch = Sketch(build(generator, tmp_path).gds)
    for port in component.ports:
        (metal,) = (m for m in ROUTING_METALS if m.number == port.layer_info.layer)
        x, y = (round(value * 1000) for value in port.center)
        assert (
            sketch.region(metal)
            .interacting(kdb.Region(kdb.Box(x - 1, y - 1, x + 1, y + 1)))
            .count()
            == 1
        )


def test_cells_are_found_through_the_pdk_and_placed_in_a_users_component():
    cells.PDK.activate()
    parent = gf.Component()
    reference = parent.add_ref(gf.get_component("mim_capacitor", c_pf=0.5))
    reference.movex(100)
    assert reference.ports["top"].center[0] > 50
    assert gf.get_component("mim_capacitor", c_pf=0.5) is cells.mim_capacitor(c_pf="500f")


def test_the_schematic_needs_no_geometry(monkeypatch):
    monkeypatch.delattr("ecg2gds.cells.devices.mos.draw_array")
    netlist = cells.two_electrode.netlist(pair={"w_um": 777.6})
    pair = [d for d in netlist.devices if d.nets[1] in ("inp", "inn")]
    assert [d.w_um * d.count for d in pair] == pytest.approx([777.6] * 2, rel=1e-3)
