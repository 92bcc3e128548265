"""A small die that meets each of the shuttle's conditions, and then breaks it."""

import klayout.db as kdb
import pytest

from ecg2gds.flows import InputError, run_drc, run_precheck
from ecg2gds.flows.formats.regions import region_of, shapes_on, write_layout
from ecg2gds.flows.tapeout.fill import add_fill
from ecg2gds.flows.tapeout.seal_ring import add_seal_ring
from ecg2gds.pdk import layers as L
from ecg2gds.pdk.shuttle import SLOTS, Row, Slot
from tests.shared_data import DATA, needs_data

SIDE_UM, CELL = 170, "gf180mcu_fd_sc_test__gate"


def add(cell, layer, *sides_um):
    shapes_on(cell, layer).insert(kdb.DBox(*sides_um))


@pytest.fixture
def precheck(tmp_path, monkeypatch):
    """A seal ring, a stand-in for a foundry cell with a gate on its pin, and fill."""
    monkeypatch.setitem(SLOTS, "tiny", Slot(SIDE_UM, SIDE_UM, Row(0, 0, 0), Row(0, 0, 0)))
    monkeypatch.delenv("PDK_ROOT", raising=False)
    layout = kdb.Layout()
    top, gate = layout.create_cell("die"), layout.create_cell(CELL)
    add_seal_ring(top, kdb.Box(0, 0, SIDE_UM * 1000, SIDE_UM * 1000))
    for layer, sides in (
        *((L.PR_BNDRY, (0, 0, 4, 4)), (L.COMP, (1, 1, 3, 1.3)), (L.NPLUS, (0.5, 0.5, 3.5, 2))),
        *((L.POLY2, (1.9, 0.7, 2.2, 3)), (L.CONTACT, (1.94, 2.6, 2.16, 2.82))),
        *((L.METAL1, (1.5, 2.4, 4, 3)), (L.METAL1, (0, 3.5, 0.1, 4))),  # too thin, but not ours
    ):
        add(gate, layer, *sides)
    shapes_on(gate, L.METAL1.label).insert(kdb.DText("A", 3, 2.7))
    top.insert(kdb.DCellInstArray(gate.cell_index(), kdb.DVector(30, 30)))
    add(top, L.IND_MK, 16, 16, 154, 44)  # the strip where tests draw, which then needs no fill
    add_fill(top, kdb.Region(kdb.Box(26_100, 45_000, 143_900, 143_900)))

    def run(damage=lambda _: None, **options):
        damage(top)
        layout.write(str(tmp_path / "die.gds"))
        return run_precheck(tmp_path / "die.gds", "tiny", **options)

    return run


def test_it_passes_and_names_what_it_took_on_trust(precheck):
    result = precheck(top="die")
    assert (result.faults, result.status) == ([], "pass")
    assert result.verified_cells == {CELL: "by its name alone"}
    assert len(result.conditions) == 10


def clear(top, name, *layers):
    for layer in layers:
        shapes_on(top.layout().cell(name), layer).clear()


def cut_ring(top, layer):
    ring = top.layout().cell("seal_ring")
    rest = (
        region_of(ring, layer)
        - kdb.Region(kdb.Box(70_000, 14_000, 71_000, 16_000))
        - kdb.Region(kdb.Box(70_000, 0, 71_000, 2500))
    )
    shapes_on(ring, layer).clear()
    shapes_on(ring, layer).insert(rest)


def comb(top):
    """On the foundry cell's pin, with over 400 times its gate in side wall."""
    add(top, L.METAL1, 33.5, 32.4, 120, 33)


def half_unit(top):
    top.layout().transform(kdb.ICplxTrans(2.0))
    top.layout().dbu = 0.0005


DAMAGE = {
    "a second top": (
        "top cell",
        lambda t: add(t.layout().create_cell("spare"), L.METAL1, 0, 0, 1, 1),
    ),
    "shifted": ("origin", lambda t: t.transform(kdb.Trans(1000, 0))),
    "half a nanometre": ("unit", half_unit),
    "larger": ("size", lambda t: add(t, L.PR_BNDRY, 0, 0, SIDE_UM + 0.005, 9)),
    "Via5": ("forbidden layers", lambda t: add(t, L.Layer("Via5", 82), 60, 30, 60.26, 30.26)),
    "MetalTop": ("forbidden layers", lambda t: add(t, L.Layer("MetalTop", 53), 60, 30, 65, 35)),
    "a line": ("zero-area shapes", lambda t: add(t, L.METAL3, 60, 30, 65, 30)),
    "no opening": ("seal ring", lambda t: clear(t, "seal_ring", L.PAD)),
    "no vias": ("seal ring", lambda t: clear(t, "seal_ring_cuts", L.VIA3)),
    "a notch": ("seal ring", lambda t: cut_ring(t, L.METAL5)),
    "too near the ring": ("seal ring", lambda t: add(t, L.METAL3, 60, 25, 65, 30)),
    "Pplus past the ring's COMP": ("seal ring", lambda t: add(t, L.PPLUS, 60, 15, 70, 16.03)),
    "metal fill near the ring": ("seal ring", lambda t: add(t, L.METAL3.fill, 60, 22, 62, 24)),
    "a gap in COMP": ("density", lambda t: clear(t, "die", L.IND_MK)),
    "no poly fill": ("density", lambda t: clear(t, "die_fill_Poly2", L.POLY2.fill)),
    "a long wire on a pin": ("antenna", comb),
    "a thin wire": ("DRC", lambda t: add(t, L.METAL2, 60, 30, 60.1, 35)),
    "a wire beside a foundry cell's": ("DRC", lambda t: add(t, L.METAL1, 34.1, 32, 36, 34)),
    "crowded fill": (
        "DRC",
        lambda t: [add(t, L.METAL4.fill, x, 30, x + 2, 32) for x in (60, 62.1)],
    ),
    "fill beside a foundry cell's COMP": ("DRC", lambda t: add(t, L.COMP.fill, 35, 28, 40, 33)),
    "fill under an inductor": ("DRC", lambda t: add(t, L.IND_MK, 60, 60, 90, 90)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DAMAGE)
def test_each_condition_can_fail(name, precheck):
    condition, damage = DAMAGE[name]
    result = precheck(damage)
    failed = {c.name for c in result.conditions if c.status == "fail"}
    assert (failed, result.status) == ({condition}, "fail")


def test_a_ring_without_its_mark_is_an_ordinary_tap(precheck):
    result = precheck(lambda top: clear(top, "seal_ring", L.GUARD_RING_MK))
    assert result.faults[0].startswith("seal ring: nothing is marked")
    assert {violation.rule for violation in result.drc.violations} == {"PP.5di"}


def test_our_ring_breaks_no_rule_of_blocks(tmp_path):
    layout = kdb.Layout()
    add_seal_ring(top := layout.create_cell("die"), kdb.Box(0, 0, 60_000, 60_000))
    assert run_drc(write_layout(top, tmp_path / "ring.gds")).violations == ()


@pytest.mark.slow
def test_a_fault_on_a_seam_between_tiles_is_found(precheck, monkeypatch):
    monkeypatch.setattr("ecg2gds.flows.precheck.die_rules._TILE_NM", 61_000)

    def across(top):
        add(top, L.METAL2, 50, 28, 60.86, 40)  # wide, but only with the part in the tile's margin
        add(top, L.METAL2, 61.15, 28, 62, 40)

    assert {v.rule for v in precheck(across).drc.violations} == {"M2.2b"}


@pytest.mark.slow
def test_faults_of_fill_and_slots_are_found_across_tiles(precheck, monkeypatch):
    monkeypatch.setattr("ecg2gds.flows.precheck.die_fill._TILE_NM", 61_000)

    def across(top):
        clear(top, "die", L.IND_MK)
        clear(top, "die_fill_Metal3", L.METAL3.fill)
        add(top, L.METAL3, 45, 50, 140, 140)
        add(top, L.METAL3.slot, 110, 60, 111, 130)
        add(top, L.METAL2.fill, 58, 30, 60, 32)
        add(top, L.METAL2, 61.9, 30, 64, 32)
        add(top, L.METAL4.fill, 120, 30, 122, 32)
        add(top, L.PMNDMY, 127.9, 30, 130, 32)

    rules = [violation.rule for violation in precheck(across).drc.violations]
    assert set(rules) == {"DCF.1a", "MSLOT.1", "MSLOT.2", "DM.3", "DM.8"}
    assert rules.count("DCF.1a") == 1


@pytest.mark.slow
def test_a_rule_on_nets_holds_on_a_die_without_wells(precheck):
    def two_potentials(top):
        add(top, L.NAT, 60, 27, 76, 37)
        for left in (62, 70):
            add(top, L.COMP, left, 30, left + 4, 34)
            add(top, L.NPLUS, left - 1, 29, left + 5, 35)

    assert "NAT.6" in {v.rule for v in precheck(two_potentials).drc.violations}


@pytest.mark.slow
def test_markers_and_notes_do_not_stop_a_die(precheck):
    def mim_beside_via3(top):
        add(top, L.Layer("Latchup_MK", 137, 5), 60, 28, 70, 38)
        add(top, L.FUSETOP, 60, 30, 66, 36)
        for layer in (L.METAL4, L.CAP_MK):
            add(top, layer, 59, 29, 68, 37)
        add(top, L.VIA3, 66.7, 32, 66.96, 32.26)
        add(top, L.METAL3, 66, 31, 68, 33)

    result = precheck(mim_beside_via3)
    assert result.status == "pass"
    assert result.to_json()["conditions"]["DRC"]["notes"][0].startswith("MIMTM.10")


@pytest.mark.slow
def test_a_foundry_cells_marker_lifts_no_rule_from_the_dies_own_shapes(precheck):
    def thin_wire_over_a_core(top):
        add(top.layout().cell(CELL), L.SRAM_CORE, 0, 0, 4, 4)
        add(top, L.METAL1, 31, 30, 33, 30.22)
        add(top, L.NWELL, 36, 30, 38, 32)

    assert "M1.1" in {v.rule for v in precheck(thin_wire_over_a_core).drc.violations}


def test_a_wrong_unit_does_not_hide_other_causes(precheck):
    result = precheck(lambda top: (add(top, L.OTP_MK, 60, 30, 65, 35), half_unit(top)))
    assert all(text in " ".join(result.faults) for text in ("Save the die again", "173/5"))


def test_a_ring_that_is_off_the_edge_fails(precheck):
    result = precheck(lambda top: add(top, L.PR_BNDRY, 0, 0, SIDE_UM + 0.105, 9))
    assert any("along the die's edge" in fault for fault in result.faults)


def test_a_block_without_foundry_cells_is_judged_too(ota):
    result = run_precheck(ota.gds, "0p5x0p5")
    failed = {c.name for c in result.conditions if c.status != "pass"}
    assert (failed, result.verified_cells) == ({"origin", "size", "seal ring", "density"}, {})


def test_a_die_without_area_is_refused(tmp_path):
    layout = kdb.Layout()
    add(top := layout.create_cell("die"), L.METAL1, 0, 0, 0, 100)
    with pytest.raises(InputError, match="covers no area"):
        run_precheck(write_layout(top, tmp_path / "line.gds"), "0p5x0p5")


def test_the_wrong_top_name_fails(precheck):
    assert precheck(top="chip_top").faults == ["top cell: the top cell is die, not chip_top"]


@pytest.mark.slow
def test_what_it_cannot_judge_is_no_pass(precheck, tmp_path, monkeypatch):
    library = tmp_path / "gf180mcuD/libs.ref/gf180mcu_fd_sc_test/gds/gf180mcu_fd_sc_test.gds"
    library.parent.mkdir(parents=True)
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    assert precheck(lambda t: t.layout().write(str(library))).verified_cells == {
        CELL: "the same as the PDK's"
    }

    def spoil(top):
        add(top.layout().cell(CELL), L.METAL2, 1, 1, 1.1, 2)
        top.insert(kdb.DCellInstArray(top.layout().cell(CELL).cell_index(), kdb.DVector(30, 33)))
        add(top, L.OTP_MK, 60, 30, 65, 35)

    result = precheck(spoil)
    assert (result.status, result.verified_cells) == ("incomplete", {})
    for text in ("differs on Metal2 at (1.05, 1.5)", "another release", "overlap", "173/5"):
        assert text in " ".join(result.faults)


@needs_data
def own_library(top):
    """Three rows of a cell of the die's own, which has a gate on its pin and a substrate tap."""
    layout = top.layout()
    cell = layout.create_cell("own_gate")
    cell.copy_tree(layout.cell(CELL))
    shapes_on(cell, L.METAL1).clear()
    add(cell, L.METAL1, 1.5, 2.4, 4, 3)
    add(cell, L.POLY2, 1.8, 2.5, 2.3, 3)
    add(cell, L.COMP, 0.2, 3.3, 1.2, 3.8)
    add(cell, L.PPLUS, 0, 3.1, 1.4, 4)
    places = [kdb.DVector(x, y) for x in range(40, 140, 5) for y in (27, 32, 37)]
    return [top.insert(kdb.DCellInstArray(cell.cell_index(), place)) for place in places]


def crowd_two_cells(top):
    own_library(top)[31].transform(kdb.DTrans(1.7, 0))


def wire_a_pin(top):
    own_library(top)
    add(top, L.METAL1, 43.5, 39.4, 44, 42)
    add(top, L.METAL1, 43.5, 41.5, 135, 42)


def thin_the_cell(top):
    add(own_library(top)[0].cell, L.METAL2, 1, 1, 1.1, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "rules"),
    [
        (own_library, set()),
        (crowd_two_cells, {"NP.2"}),
        (wire_a_pin, {"ANT.2"}),
        (thin_the_cell, {"M2.1"}),
    ],
)
def test_a_die_of_its_own_repeated_cells_never_passes_and_its_faults_are_found(
    draw, rules, precheck, monkeypatch
):
    flat = precheck(draw)
    monkeypatch.setattr("ecg2gds.flows.precheck.die_file.MOST_FLAT_REPEATS", 10)
    in_windows = precheck()
    for result in (flat, in_windows):
        assert {violation.rule for violation in result.drc.violations} == rules
    assert (flat.status, in_windows.status) == (("fail",) * 2 if rules else ("pass", "incomplete"))


@pytest.mark.long
def test_the_shuttles_example_passes(cli, monkeypatch):
    monkeypatch.delenv("PDK_ROOT", raising=False)
    example = DATA / "shuttle/example_die_0p5x0p5.oas"
    status, out, _ = cli("precheck", example, "--slot", "0p5x0p5", "--cob")
    assert status == 0
    assert "gf180mcu_fd_ip_sram__sram512x8m8wm1" in out


@pytest.mark.slow
def test_a_die_without_pads_fails_for_a_board(cli, ota):
    status, out, _ = cli("precheck", ota.gds, "--slot", "0p5x0p5", "--cob")
    assert status == 1
    for condition in ("pad mask", "supply sites", "identification cells"):
        assert f"{condition}: fail" in out
