"""`--signoff` with PDKs that are shaped like the two newer forms, under the real `klayout`."""

import os

import pytest

from ecg2gds.flows import MissingToolError, Status, run_design, run_drc
from ecg2gds.pdk.layers import METAL1
from tests.layouts import Sketch

pytestmark = pytest.mark.slow
HEAD = 'source($input, $topcell)\nreport("test", $report)\n'


def broken_if(condition, rule):
    return f'({condition} ? extent : polygon_layer).output("{rule}", "{rule}")\n'


@pytest.fixture
def square(tmp_path):
    return Sketch().add(METAL1, 0, 0, 1, 1).save(tmp_path / "t.gds")


@pytest.fixture
def install(tmp_path, monkeypatch):
    def write(files):
        for name, text in files.items():
            path = tmp_path / "pdk/gf180mcuD/libs.tech/klayout/tech/drc" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))

    return write


def broken_rules(result):
    assert not result.runset.unchecked
    return [violation.rule for violation in result.runset.violations]


GROUPS = ("feol", "beol", "BEOL", "offgrid", "conn_drc", "dummy", "wedge")
WITH_A_TOP_FILE = {
    "gf180mcu.drc": HEAD + "# %include rule_decks/groups.drc\n",
    "rule_decks/groups.drc": "".join(broken_if(f'${g} == "true"', g) for g in GROUPS)
    + broken_if("true", "CUP.3"),
    "rule_decks/main.drc": 'raise "the old head must not be used"\n',
    "rule_decks/antenna.drc": HEAD + broken_if("true", "ANT.1"),
    "rule_decks/density.drc": HEAD + broken_if("true", "M1.4"),
}


def test_the_form_with_a_top_file_has_every_group_switched_on(install, square):
    install(WITH_A_TOP_FILE)
    result = run_drc(square, signoff=True, density=True)
    assert broken_rules(result) == [*GROUPS, "ANT.1", "M1.4"]
    (note,) = result.runset.notes
    assert note.startswith("CUP.3")


# Each deck is broken by every layout, so the violations show which were run.
WITH_DECKS = {
    "gf180mcu.drc": """
        require_relative 'options'
        raise "unknown variant" unless VARIANTS.include?($variant)
        source($input, $topcell)
        report("", $report)
        $all = {}
        Dir[File.join(__dir__, 'rule_decks', '*.rb')].sort.each { |path| load path }
        chosen = []
        $decks.split(',').each do |word|
          chosen = $all.keys if word == 'all'
          chosen = word.start_with?('-') ? chosen - [word[1..]] : chosen | ($all.keys & [word])
        end
        chosen.each { |deck| extent.output($all[deck], deck) }
    """,
    "options.rb": "VARIANTS = { 'gf180mcuD' => 5 }\n",
    **{
        f"rule_decks/{deck}.rb": f"$all['{deck}'] = '{rule}'\n"
        for deck, rule in {
            "antenna": "ANT.1",
            "cup": "CUP.2",
            "density": "M1.4",
            "dummy_comp": "DCF.1a",
            "guard_ring": "GR.3",
        }.items()
    },
}


def test_the_form_with_decks_is_run_as_the_shuttle_runs_it(install, square):
    install(WITH_DECKS)
    die = run_drc(square, signoff=True, density=True)
    assert broken_rules(die) == ["DCF.1a", "GR.3", "ANT.1", "M1.4"]
    (note,) = die.runset.notes
    assert note.startswith("CUP.2")


def test_a_block_is_not_failed_for_lack_of_fill(install, square):
    install(WITH_DECKS | {"options.rb": "VARIANTS = { 'D' => 5 }\n"})
    block = run_drc(square, signoff=True)
    assert broken_rules(block) == ["GR.3", "ANT.1"]
    assert [note.split()[0] for note in block.runset.notes] == ["DCF.1a", "CUP.2"]


def test_a_deck_that_crashes_is_no_pass(install, square):
    clean = WITH_DECKS["gf180mcu.drc"].replace("extent.output", "polygon_layer.output")
    install(WITH_DECKS | {"gf180mcu.drc": clean + "raise 'lost' if $decks == 'antenna'\n"})
    assert run_drc(square, signoff=True).status is Status.INCOMPLETE


def test_a_runset_whose_rules_cannot_be_selected_is_refused(install, square):
    install(WITH_DECKS | {"gf180mcu.drc": HEAD})
    with pytest.raises(MissingToolError, match="takes no `decks` switch"):
        run_drc(square, signoff=True)


@pytest.mark.parametrize(
    ("files", "installed", "needed"),
    [
        ({"rule_decks/groups.drc": "a.space(1, without_touching_edges)"}, "0.28.5", "0.28.16"),
        ({"rule_decks/antenna.drc": "evaluate_nets(gate, {}, '')"}, "0.30.0", "0.30.3"),
        ({"rule_decks/antenna.drc": "'copy(ar >= most, limit=9)'"}, "0.30.5", "0.30.6"),
        ({"README.md": "- KLayout 0.30.10+"}, "0.30.9", "0.30.10"),
    ],
)
def test_an_old_klayout_is_refused_before_any_work(
    files, installed, needed, install, square, tmp_path, monkeypatch
):
    install(WITH_A_TOP_FILE | files)
    (tmp_path / "klayout").write_text(f"#!/bin/sh\necho KLayout {installed}\n")
    (tmp_path / "klayout").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    message = f"needs KLayout {needed} or later, but .* is {installed}. Install"
    with pytest.raises(MissingToolError, match=message):
        run_drc(square, signoff=True, out=tmp_path / "out")
    with pytest.raises(MissingToolError, match=message):
        run_design("miller_ota", signoff=True, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
