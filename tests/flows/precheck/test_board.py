"""The conditions of the chip-on-board service, each on a die that holds only what it looks at."""

import csv

import klayout.db as kdb
import pytest

from ecg2gds.flows.formats.regions import region_of, shapes_on
from ecg2gds.flows.precheck.board_pads import pad_mask, pad_mask_condition, supply_sites_condition
from ecg2gds.flows.precheck.die_file import DieFile
from ecg2gds.flows.precheck.identification import as_the_shuttle_checks_it, identification_condition
from ecg2gds.pdk import layers as L
from ecg2gds.pdk.shuttle import SLOTS
from tests.shared_data import DATA, needs_data

SLOT, IO, ID = "0p5x0p5", "gf180mcu_fd_io__", "gf180mcu_ws_ip__"
POWER = dict.fromkeys(("S3", "E9", "N3", "W14"), "dvss") | dict.fromkeys(
    ("S4", "E10", "N4", "W15"), "dvdd"
)
# Each cell's width and height, and its place on the die.
ID_CELLS = {
    "qrcode_id": (142.8, 142.8, kdb.DTrans(26.0, 26.0)),
    "shuttle_id": (195.5, 59.5, kdb.DTrans(kdb.DTrans.R270, 26, 371.1)),
    "project_id": (195.5, 59.5, kdb.DTrans(175.6, 26.0)),
    "marker": (245, 245, kdb.DTrans(1655.0, 2250.0)),
}


class Board:
    """A die with a stand-in pad cell on every site, and empty identification cells."""

    def __init__(self, path, slot=SLOT, power=POWER):
        self.path, self.slot, self.layout = path, slot, kdb.Layout()
        self.top = self.layout.create_cell("die")
        self.add(self.top, L.PR_BNDRY, 0, 0, *SLOTS[slot][:2])
        openings = pad_mask(slot)
        shapes_on(self.top, L.PAD).insert(openings.pop("the seal ring"))
        self.pads, self.ids = {}, {}
        for place, opening in openings.items():
            site = place.removeprefix("site ")
            cell = self.pad_cell(IO + power.get(site, "asig_5p0"))
            self.pads[site] = self.top.insert(kdb.CellInstArray(cell, kdb.Trans(opening.bbox().p1)))
        for name, (width, height, place) in ID_CELLS.items():
            cell = self.layout.create_cell(ID + name)
            self.add(cell, L.PR_BNDRY, 0, 0, width, height)
            self.ids[name] = self.top.insert(kdb.DCellInstArray(cell, place))

    def add(self, cell, layer, *sides_um):
        shapes_on(cell, layer).insert(kdb.DBox(*sides_um))

    def pad_cell(self, name):
        if not self.layout.has_cell(name):
            self.add(self.layout.create_cell(name), L.PAD, 0, 0, 60, 60)
        return self.layout.cell(name)

    def swap(self, site, name):
        self.pads[site].cell = self.pad_cell(name)

    def saved(self):
        self.layout.write(str(self.path))
        return DieFile(self.path, "die")

    def conditions(self):
        return conditions_of(self.saved(), self.slot)


def conditions_of(die, slot):
    found = (
        pad_mask_condition(die, slot),
        supply_sites_condition(die, slot),
        identification_condition(die, slot, cob=True),
    )
    return {condition.name: condition for condition in found}


@pytest.fixture
def board(tmp_path):
    return Board(tmp_path / "die.gds")


def test_further_and_larger_openings_pass(board):
    board.add(board.top, L.PAD, 900, 900, 960, 960)
    board.add(board.top, L.PAD, 410, 27, 480, 90)
    assert {condition.status for condition in board.conditions().values()} == {"pass"}


def nest_in_a_moved_cell(board):
    holder = board.layout.create_cell("corner")
    holder.insert(kdb.CellInstArray(board.ids["qrcode_id"].cell, kdb.Trans()))
    board.ids["qrcode_id"].cell = holder


def draw_upright(board):
    instance = board.ids["shuttle_id"]
    instance.cell.clear()
    board.add(instance.cell, L.PR_BNDRY, 0, 0, 59.5, 195.5)
    instance.dtrans = kdb.DTrans(26.0, 175.6)


MASK, SUPPLIES, IDS = "pad mask", "supply sites", "identification cells"
NUDGE = kdb.Trans(kdb.Vector(5, 0))
# fmt: off
DAMAGE = {
    "a pad moved by 5 nm": (MASK, "W2 misses 0.3 µm²", lambda b: b.pads["W2"].transform(NUDGE)),
    "an empty site": (MASK, "site N1 has no opening", lambda b: b.pads["N1"].delete()),
    "no opening on the ring": (MASK, "the seal ring", lambda b: shapes_on(b.top, L.PAD).clear()),
    "a signal on a ground": (SUPPLIES, "S3 to a ground", lambda b: b.swap("S3", IO + "bi_24t")),
    "a signal on a supply": (SUPPLIES, "signal pad", lambda b: b.swap("W15", IO + "asig_5p0")),
    "a supply on a ground": (SUPPLIES, "supply pad", lambda b: b.swap("E9", IO + "dvdd")),
    "no marker": (IDS, "no cell", lambda b: b.ids["marker"].cell.delete()),
    "an unplaced cell": (IDS, "placed 0 times", lambda b: b.ids["marker"].delete()),
    "a second copy": (IDS, "2 times", lambda b: b.top.insert(b.ids["project_id"].cell_inst)),
    "a cell moved by 5 nm": (IDS, "must lie at", lambda b: b.ids["marker"].transform(NUDGE)),
    "a cell in a moved cell": (IDS, "place it in the top cell", nest_in_a_moved_cell),
    "a cell that is not turned": (IDS, "in its own coordinates", draw_upright),
    "fill under the QR code": (IDS, "Metal2_Dummy",
                               lambda b: b.add(b.top, L.METAL2.fill, 90, 90, 92, 92)),
    "a wire across the marker": (IDS, "Metal5",
                                 lambda b: b.add(b.top, L.METAL5, 1890, 2400, 1905, 2402)),
}
# fmt: on


@pytest.mark.parametrize("name", DAMAGE)
def test_each_condition_can_fail(name, board):
    condition, words, damage = DAMAGE[name]
    damage(board)
    failed = {key: found.faults for key, found in board.conditions().items() if found.faults}
    assert list(failed) == [condition]
    assert words in failed[condition][0]


def test_an_empty_supply_site_fails(board):
    board.pads["S4"].delete()
    assert "has no pad" in board.conditions()[SUPPLIES].faults[0]


def test_an_unknown_pad_on_a_supply_site_is_no_pass(board):
    board.swap("S4", "my_vdd")
    assert board.conditions()[SUPPLIES].status == "incomplete"


def test_a_supply_on_a_signal_site_is_a_note(board):
    board.swap("S1", IO + "dvdd")
    board.swap("W15", "gf180mcu_ocd_io__vdd")
    condition = board.conditions()[SUPPLIES]
    assert (condition.status, len(condition.notes)) == ("pass", 1)


def test_without_a_board_only_the_size_of_a_cell_matters(board):
    board.ids["marker"].cell.delete()
    board.ids["qrcode_id"].transform(kdb.Trans(kdb.Vector(500_000, 500_000)))
    assert identification_condition(board.saved(), SLOT, cob=False).status == "pass"
    draw_upright(board)
    assert identification_condition(board.saved(), SLOT, cob=False).status == "fail"


def test_fill_inside_a_placeholder_does_not_count(board):
    board.add(board.ids["qrcode_id"].cell, L.COMP.fill, 10, 10, 15, 15)
    die = as_the_shuttle_checks_it(board.saved())
    assert region_of(die.top, L.COMP.fill).is_empty()
    assert region_of(die.top, L.PMNDMY).count() == 3


def read(path):
    layout = kdb.Layout()
    layout.read(str(path))
    return layout


@needs_data
@pytest.mark.parametrize("slot", SLOTS)
def test_the_mask_is_the_shuttles(slot):
    theirs = read(DATA / f"shuttle/pad_masks/mask_{slot}.gds")
    ours = sum(pad_mask(slot).values(), kdb.Region())
    assert (ours ^ region_of(theirs.top_cell(), L.PAD)).is_empty()


@needs_data
@pytest.mark.parametrize("slot", SLOTS)
def test_the_supply_sites_are_the_shuttles(slot, tmp_path):
    with (DATA / "shuttle/supply_sites.csv").open() as table:
        power = {
            row["side"][0].upper() + row["position"]: row["supply"].lower()
            for row in csv.DictReader(table)
            if row["slot"] == slot
        }
    condition = supply_sites_condition(Board(tmp_path / "die.gds", slot, power).saved(), slot)
    assert (condition.status, condition.notes) == ("pass", ())


@needs_data
def test_placeholders_get_the_marks_and_the_marker_of_the_shuttles_cells(board):
    die = as_the_shuttle_checks_it(board.saved())
    for name in ID_CELLS:
        layout = read(DATA / f"shuttle/id_cells/{ID}{name}.gds")
        theirs, ours = layout.top_cell(), die.layout.cell(ID + name)
        assert ours.bbox() == theirs.bbox()
        for layer in (L.NDMY, L.PMNDMY, *(L.METALS if name == "marker" else ())):
            assert (region_of(ours, layer) ^ region_of(theirs, layer)).is_empty()


@needs_data
@pytest.mark.slow
def test_the_shuttles_example_suits_the_board():
    die = DieFile(DATA / "shuttle/example_die_0p5x0p5.oas", None)
    assert {condition.status for condition in conditions_of(die, SLOT).values()} == {"pass"}
