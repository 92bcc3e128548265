"""Blocks of standard cells: where the cells are found, and what a few faults in many are called."""

import os
import random
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from ecg2gds.flows import Status, run_lvs
from ecg2gds.flows.formats.layout_reader import read_layout
from ecg2gds.pdk.libraries import has_no_devices
from tests.boards import lvs_of, subckt
from tests.logic_blocks import (
    GATES,
    LIBRARY,
    Gate,
    block_verilog,
    drawn_block,
    install_library,
    library_spice,
    random_block,
)

INSTALLED_PDK = os.environ.get("PDK_ROOT")
SMALL = [Gate("g1", "nand2_1", ("a", "b", "n")), Gate("g2", "inv_1", ("n", "y"))]
SMALL += [Gate("f", "fill_1", ())]
SMALL_PORTS = ("a", "b", "y")
CALLS = f"X1 a b n vdd vdd vss vss {LIBRARY}__nand2_1\nX2 n y vdd vdd vss vss {LIBRARY}__inv_1"
SPICE = subckt(CALLS, (*SMALL_PORTS, "vdd", "vss"))


@pytest.fixture
def pdk(tmp_path, monkeypatch):
    monkeypatch.setenv("PDK_ROOT", str(install_library(tmp_path / "pdk")))


@pytest.mark.usefixtures("pdk")
@pytest.mark.parametrize(
    "netlist",
    [
        SPICE,
        f".include /foss/pdks/gf180mcuD/libs.ref/{LIBRARY}/spice/{LIBRARY}.spice\n{SPICE}",
        f".include $::STDCELLS/{LIBRARY}.cdl\n{SPICE}",
        SPICE.replace("vdd vdd vss vss", "vdd vss"),
        subckt("", ("VSS", "VDD", "ZN", "I"), f"{LIBRARY}__inv_1")
        + SPICE.replace("n y vdd vdd vss vss", "vss vdd y n"),
        block_verilog(SMALL, SMALL_PORTS),
        block_verilog(SMALL, SMALL_PORTS, {"VDD": "vdd", "VSS": "vss"}),
        block_verilog(SMALL, SMALL_PORTS, {}),
    ],
    ids=["bare", "path", "variable", "no wells", "stub", "powered", "rails only", "unpowered"],
)
def test_cells_come_from_the_pdk(netlist, tmp_path):
    result = lvs_of(tmp_path, drawn_block(SMALL, SMALL_PORTS), netlist)
    assert (result.status, result.devices_compared) == (Status.PASS, 6), result.faults
    crossed = [replace(SMALL[0], nets=("b", "a", "n")), *SMALL[1:]]
    assert lvs_of(tmp_path, drawn_block(crossed, SMALL_PORTS), netlist).status is Status.FAIL


def test_without_a_pdk_the_message_says_what_is_missing(tmp_path, monkeypatch):
    board, verilog = drawn_block(SMALL, SMALL_PORTS), block_verilog(SMALL, SMALL_PORTS)
    monkeypatch.delenv("PDK_ROOT", raising=False)
    (cause,) = lvs_of(tmp_path, board, verilog).faults
    assert LIBRARY in cause
    assert "set PDK_ROOT" in cause
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    (cause,) = lvs_of(tmp_path, board, verilog).faults
    assert f"{LIBRARY}.spice is missing" in cause
    assert lvs_of(tmp_path, board, verilog, library_spice()).status is Status.PASS


def test_the_command_takes_several_netlists(cli, tmp_path):
    layout = drawn_block(SMALL, SMALL_PORTS).save(tmp_path / "t.gds")
    (tmp_path / "t.v").write_text(block_verilog(SMALL, SMALL_PORTS))
    (tmp_path / "cells.spice").write_text(library_spice())
    assert cli("lvs", layout, "t.v", "cells.spice")[0] == 0


def cells_named(result):
    """How many of each cell the differences name. Each difference must name one."""
    counts = Counter()
    for difference in result.differences:
        cell = re.search(rf"(?:lacks (\d+) of the \d+ )?{LIBRARY}__(\w+)", difference.message)
        assert cell, difference
        counts[difference.kind, cell[2]] += int(cell[1] or 1)
    return counts


def seeds(quick, long):
    marked = (pytest.param(seed, marks=pytest.mark.long) for seed in range(quick, long))
    return pytest.mark.parametrize("seed", [*range(quick), *marked])


@pytest.mark.slow
@pytest.mark.usefixtures("pdk")
@seeds(1, 10)
@pytest.mark.parametrize("kind", ["missing", "extra"])
def test_of_thousands_of_transistors_only_the_lacking_cells_are_named(kind, seed, tmp_path):
    gates, ports = random_block(seed, 600)
    rng = random.Random(seed)
    gone = [
        gate
        for cells, count in ((("antenna",), 6), (("fillcap_4", "fillcap_8"), 26), (GATES, 3))
        for gate in rng.sample([gate for gate in gates if gate.cell in cells], count)
    ]
    rest = [gate for gate in gates if gate not in gone]
    drawn, listed = (rest, gates) if kind == "missing" else (gates, rest)
    result = lvs_of(tmp_path, drawn_block(drawn, ports), block_verilog(listed, ports))
    assert result.devices_compared > 2000
    assert cells_named(result) == Counter((kind, gate.cell) for gate in gone)
    if kind == "missing":
        named = {difference.message.split()[0] for difference in result.differences}
        assert named >= {gate.name for gate in gone if gate.cell in GATES}


@pytest.mark.slow
@pytest.mark.usefixtures("pdk")
@seeds(1, 10)
def test_of_thousands_of_transistors_only_the_changed_cells_are_named(seed, tmp_path):
    gates, ports = random_block(seed, 600)
    rng = random.Random(seed)
    swapped, rewired, opened = rng.sample([gate for gate in gates if gate.cell == "nand2_1"], 3)
    changes = {
        swapped: replace(swapped, cell="nor2_1"),
        rewired: replace(rewired, nets=("n300", *rewired.nets[1:])),
        opened: replace(opened, nets=("nowhere", *opened.nets[1:])),
    }
    board = drawn_block([changes.get(gate, gate) for gate in gates], ports)
    result = lvs_of(tmp_path, board, block_verilog(gates, ports))
    # An open may be told from either of its ends, so it goes by its net.
    names = {"model": swapped.name, "connection": rewired.name, "open": opened.nets[0]}
    assert {difference.kind for difference in result.differences} == set(names)
    for difference in result.differences:
        assert re.search(rf"\b{names[difference.kind]}\b", difference.message), difference


@pytest.mark.usefixtures("pdk")
def test_labels_that_changed_places_are_named_beside_another_fault(tmp_path):
    gates, ports = random_block(0, 60)
    lacking = next(gate for gate in gates if gate.cell == "fillcap_8")
    board = drawn_block([gate for gate in gates if gate is not lacking], ports)
    result = lvs_of(tmp_path, board.swap_labels("n58", "n59"), block_verilog(gates, ports))
    assert sorted(difference.kind for difference in result.differences) == ["missing", "pin", "pin"]


@pytest.mark.long
@pytest.mark.skipif(not INSTALLED_PDK, reason="PDK_ROOT is not set")
@pytest.mark.parametrize("tracks", [7, 9])
def test_every_foundry_cell_with_devices_matches_its_netlist(tracks, tmp_path):
    library = f"gf180mcu_fd_sc_mcu{tracks}t5v0"
    folder = Path(INSTALLED_PDK, "gf180mcuD/libs.ref", library)
    layout = read_layout(folder / f"gds/{library}.gds")
    cells = [c for c in layout.each_cell() if not (c.is_empty() or has_no_devices(c.name))]
    assert len(cells) > 200
    for cell in cells:
        cell.write(str(tmp_path / "cell.gds"))
        result = run_lvs(tmp_path / "cell.gds", folder / f"spice/{library}.spice")
        assert result.status is Status.PASS, (cell.name, result.faults)
