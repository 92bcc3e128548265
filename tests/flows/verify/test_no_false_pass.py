"""Every electrically real mutation of a matching layout or netlist is caught."""

import math
import random
from dataclasses import replace

import pytest

from ecg2gds.flows import Status, run_lvs
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.reader import read_schematic
from ecg2gds.flows.formats.spice.writer import spice_text
from tests.boards import lvs_of
from tests.flows.verify import board_mutations, mutations
from tests.layouts import Sketch
from tests.shared_data import needs_data, real_layout

pytestmark = pytest.mark.slow
REAL = ("comparator", "pseudo_resistor", "r2r_dac", "ring_oscillator")
EACH = 4  # of each kind of layout mutation, for each design


@pytest.fixture(
    params=["amplifier", "ota", *(pytest.param(name, marks=needs_data) for name in REAL)]
)
def matching(request):
    built = (
        real_layout(request.param)
        if request.param in REAL
        else request.getfixturevalue(request.param)
    )
    netlist = read_schematic(built.spice, LayoutFile(built.gds).name).netlist
    return built, netlist, random.Random(request.param)


def assert_caught(result, what):
    assert result.status is not Status.PASS, f"false pass: {what}"
    assert result.faults


def test_rewired_layouts(matching, tmp_path):
    built, _, rng = matching
    original = Sketch(built.gds).save(tmp_path / "flat.gds")
    assert run_lvs(original, built.spice).status is Status.PASS
    probes = mutations.signal_probes(Sketch(original))
    before, caught = mutations.partition(Sketch(original), probes), 0
    for attempt in range(2000):
        sketch, rewire = Sketch(original), mutations.REWIRINGS[attempt % len(mutations.REWIRINGS)]
        rewire(rng, sketch)
        if mutations.partition(sketch, probes) != before:
            assert_caught(
                run_lvs(sketch.save(tmp_path / "t.gds"), built.spice),
                f"{rewire.__name__} {attempt}",
            )
            caught += 1
        if caught == 3 * EACH:
            return
    pytest.fail(f"only {caught} mutations were real")


def test_damaged_devices_and_swapped_pins(matching, tmp_path):
    built, netlist, rng = matching
    probes = mutations.signal_probes(Sketch(built.gds))
    for number in range(EACH):
        for damage in (mutations.trim_device, mutations.remove_device):
            sketch = Sketch(built.gds)
            damage(rng, sketch, probes)
            assert_caught(
                run_lvs(sketch.save(tmp_path / "t.gds"), built.spice), f"{damage.__name__} {number}"
            )
        sketch, ports = Sketch(built.gds), mutations.unlike_ports(rng, netlist)
        sketch.swap_labels(*ports)
        assert_caught(run_lvs(sketch.save(tmp_path / "t.gds"), built.spice), f"swapped {ports}")


def test_mutated_netlists(matching, tmp_path):
    built, netlist, rng = matching

    def result_for(changed):
        (tmp_path / "t.spice").write_text(spice_text(changed, ""))
        return run_lvs(built.gds, tmp_path / "t.spice")

    shuffled = replace(netlist, devices=tuple(rng.sample(netlist.devices, len(netlist.devices))))
    assert result_for(shuffled).status is Status.PASS
    for _ in range(5 * EACH):
        what, changed = mutations.mutated_netlist(rng, netlist)
        result = result_for(changed)
        assert_caught(result, what)
        assert result.status is Status.FAIL


def test_damaged_wells_and_taps(matching, tmp_path):
    built, _, rng = matching
    probes = mutations.signal_probes(Sketch(built.gds))
    for number in range(EACH):
        damage, sketch = mutations.WELL_DAMAGE[number % 3], Sketch(built.gds)
        if damage(rng, sketch, probes):
            result = run_lvs(sketch.save(tmp_path / "t.gds"), built.spice)
            assert_caught(result, f"{damage.__name__} {number}")


def check_mutated_boards(mutation, seeds, folder):
    def result_of(design):
        board, netlist = board_mutations.drawn(design), board_mutations.listed(design)
        return lvs_of(folder, board, netlist, supplies=design.supplies)

    for seed in seeds:
        rng = random.Random(f"{mutation.__name__} {seed}")
        design = board_mutations.random_design(rng)
        if seed % 10 == 0:
            sound = result_of(design)
            assert sound.status is Status.PASS, (seed, sound.faults)
        mutation(rng, design)
        assert_caught(result_of(design), f"{mutation.__name__} {seed}")


each_mutation = pytest.mark.parametrize("mutation", board_mutations.MUTATIONS)


@each_mutation
def test_mutated_boards(mutation, tmp_path):
    check_mutated_boards(mutation, range(3), tmp_path)


@pytest.mark.long
@each_mutation
def test_ten_thousand_mutated_boards(mutation, tmp_path):
    each = math.ceil(10_000 / len(board_mutations.MUTATIONS))
    check_mutated_boards(mutation, range(3, 3 + each), tmp_path)
