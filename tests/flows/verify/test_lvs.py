"""Each way to break a layout fails LVS, for the right reason."""

import re

import pytest

from ecg2gds.flows import Status, run_lvs
from ecg2gds.pdk import layers
from ecg2gds.pdk.layers import METAL2, METAL3, Layer
from tests.layouts import Sketch


@pytest.fixture
def against(tmp_path):
    def compare(built, sketch=None, edit=str):
        spice = tmp_path / "t.spice"
        spice.write_text(edit(built.spice.read_text()))
        return run_lvs(sketch.save(tmp_path / "t.gds") if sketch else built.gds, spice)

    return compare


def only_difference(result, kind):
    assert result.status is Status.FAIL
    assert [d.kind for d in result.differences] == [kind], list(map(str, result.differences))
    return result.differences[0].message


def last_position(message):
    return tuple(map(float, re.findall(r"\((\S+), (\S+)\)", message)[-1]))


def test_a_cut_wire_is_an_open_at_the_cut(amplifier, against):
    sketch = Sketch(amplifier.gds)
    x, y = sketch.position_of("out")
    message = only_difference(
        against(amplifier, sketch.erase(METAL3, x - 1, y - 2, x + 1, y - 1.5)), "open"
    )
    assert message.startswith("out is open")
    assert message.endswith("on Metal3")
    assert last_position(message) == pytest.approx((x, y - 1.75), abs=0.3)


def test_a_cut_between_two_blocks_is_an_open(amplifier, against):
    sketch = Sketch(amplifier.gds)
    well = sketch.boxes(layers.NWELL)[0]
    for metal in layers.METALS[1:]:
        sketch.erase(metal, -100, well.bottom - 1.7, -30, well.bottom - 1.3)
    assert only_difference(against(amplifier, sketch), "open").startswith("diode is open")


def test_a_missing_via_opens_one_unit(amplifier, against):
    sketch = Sketch(amplifier.gds)
    via = min(
        sketch.boxes(layers.VIA1),
        key=lambda box: abs(box.center().y - 38) + abs(box.center().x) / 50,
    )
    message = only_difference(against(amplifier, sketch.erase(layers.VIA1, via)), "open")
    assert re.match(r"in[pn] is open: the gate of", message)


def test_a_supply_that_only_the_substrate_carries_is_an_open(ota, against):
    without_the_drivers_strap = Sketch(ota.gds).erase(METAL2, 25, -1, 100, -0.6)
    message = only_difference(against(ota, without_the_drivers_strap), "open")
    assert message.startswith("vss is open, and joined only through the substrate")


def test_a_short_names_both_nets_and_its_place(amplifier, against):
    sketch = Sketch(amplifier.gds)
    (x, y), (_, rail_y) = sketch.position_of("bias"), sketch.position_of("vss")
    message = only_difference(
        against(amplifier, sketch.add(METAL2, x - 0.2, rail_y, x + 0.2, y)), "short"
    )
    assert re.fullmatch(r"(vss and bias|bias and vss) are shorted near .* on Metal2", message)
    assert last_position(message) == pytest.approx((x, (y + rail_y) / 2), abs=2)


def test_a_short_to_a_port_without_devices_is_found(amplifier, against):
    def with_spare(text):
        return text.replace(" vdd vss\n", " vdd vss spare\n", 1)

    apart = Sketch(amplifier.gds).add(METAL2, 100, 0, 101, 1).label(METAL2, "spare", 100.5, 0.5)
    assert against(amplifier, apart, with_spare).status is Status.PASS
    shorted = Sketch(amplifier.gds)
    shorted.label(METAL2, "spare", *shorted.position_of("vdd"))
    assert "spare" in only_difference(against(amplifier, shorted, with_spare), "short")


def test_a_narrower_finger_in_the_layout_is_a_size_difference(amplifier, against):
    sketch = Sketch(amplifier.gds)
    row = max(
        (box for box in sketch.boxes(layers.COMP) if 24 < box.height() < 26),
        key=lambda box: box.top,
    )
    sketch.erase(layers.COMP, 0, row.top - 0.01, 1.52, row.top)
    message = only_difference(against(amplifier, sketch), "size")
    assert re.search(
        r"Xpair__array__m[ab] at .* is 1099.99 µm wide in the layout, 1100 µm in", message
    )


@pytest.mark.parametrize(
    ("line", "old", "new", "words"),
    [
        (
            "Xdriver__m ",
            r"l=3.5u",
            "l=3.505u",
            "3.5 µm long in the layout, 3.505 µm in the netlist",
        ),
        ("Xdriver__m ", r"m=\d+", "m=1", "µm wide in the layout"),
        ("Xcc__c ", r"c_width=\S+", "c_width=30u", "µm² in the layout"),
        ("Xrz__r3 ", r"r_length=\S+", "r_length=9u", "µm long in the layout"),
    ],
)
def test_a_resized_device_in_the_netlist_is_a_size_difference(ota, against, line, old, new, words):
    def edit(text):
        return re.sub(rf"^({line}.*){old}", rf"\g<1>{new}", text, flags=re.MULTILINE)

    assert words in only_difference(against(ota, edit=edit), "size")


def test_swapped_pins_are_named(ota, against):
    result = against(ota, Sketch(ota.gds).rename(inp="inn", inn="inp"))
    assert result.status is Status.FAIL
    assert {(d.kind, d.message.split()[2], d.message.split()[-1]) for d in result.differences} == {
        ("pin", "inp", "inn"),
        ("pin", "inn", "inp"),
    }


def test_swapped_terminals_are_wrong_connections(ota, against):
    result = against(
        ota, edit=lambda text: text.replace("Xdriver__m out stage1", "Xdriver__m stage1 out")
    )
    assert {d.kind for d in result.differences} == {"connection"}
    assert any(
        "the gate of Xdriver__m" in d.message and "is on stage1" in d.message
        for d in result.differences
    )


def test_source_and_drain_may_trade_places(ota, against):
    def edit(text):
        assert "Xdriver__m out stage1 vss" in text
        return text.replace("Xdriver__m out stage1 vss", "Xdriver__m vss stage1 out")

    assert against(ota, edit=edit).status is Status.PASS


def test_another_oxide_is_another_model(ota, against):
    def edit(text):
        return re.sub(r"(Xdriver__m .*)nfet_03v3", r"\1nfet_06v0", text)

    assert "a nfet_03v3 in the layout, a nfet_06v0" in only_difference(
        against(ota, edit=edit), "model"
    )


def test_missing_and_extra_devices_are_named(ota, against):
    added = against(
        ota, edit=lambda t: t.replace(".ends", "X9 out bias vss vss nfet_03v3 w=1u l=1u\n.ends")
    )
    assert only_difference(added, "missing").startswith("X9 ")
    removed = against(ota, edit=lambda text: re.sub(r"Xdriver__m .*\n", "", text))
    assert "nfet_03v3 at" in only_difference(removed, "extra")


def test_a_renamed_or_misplaced_label_is_reported(ota, against):
    assert "port out has no label" in only_difference(
        against(ota, Sketch(ota.gds).rename(out="output")), "pin"
    )
    beside = Sketch(ota.gds).rename(out="").label(METAL3, "out", 500, 500)
    assert "the label out at (500, 500) is not on metal" in only_difference(
        against(ota, beside), "pin"
    )


def test_what_is_outside_the_cover_is_incomplete_never_pass(ota, against):
    assert (
        against(ota, Sketch(ota.gds).add(Layer("", 210), 200, 0, 210, 9)).status
        is Status.INCOMPLETE
    )
    for line in (
        "R9 out vss 1meg",
        "X9 out vss ppolyf_u_3k r_width=1u r_length=9u",
        "I9 vdd bias 1u",
    ):
        result = against(ota, edit=lambda text, line=line: text.replace(".ends", f"{line}\n.ends"))
        assert result.status is Status.INCOMPLETE
        assert line.split()[0] in result.unchecked[0]


def test_comparing_nothing_is_no_pass(tmp_path):
    gds = Sketch().add(METAL2, 0, 0, 1, 1).label(METAL2, "a", 0.5, 0.5).save(tmp_path / "t.gds")
    (tmp_path / "t.spice").write_text(".subckt top a\n.ends\n")
    assert run_lvs(gds, tmp_path / "t.spice").status is Status.INCOMPLETE
