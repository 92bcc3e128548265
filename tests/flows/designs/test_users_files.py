"""Finding a design in a user's file, and what is said when the file is wrong."""

from pathlib import Path

import pytest

from ecg2gds import cells
from ecg2gds.cells.library import GENERATORS
from ecg2gds.flows import Design, InputError, load_design
from tests.own_designs import PLAIN, WITH_ROLES, line_of, saved

SECOND = """

@cell
def another(p: Sizes) -> Circuit:
    c = Circuit(ports="ref out s")
    c.include("mirror", current_mirror.using())
    return c
"""


def test_list_shows_a_files_design(cli):
    status, out, _ = cli("list", saved(WITH_ROLES))
    assert status == 0
    for text in ("student_amp: A student's <first>", "pair.w_um", "gain_db ≥ 35", "ecg_corr"):
        assert text in out


def test_of_several_designs_the_obvious_one_or_the_named_one_is_taken(cli):
    assert load_design(saved(WITH_ROLES + SECOND)).limits
    assert load_design("amp.py:student_amp").limits
    assert load_design("amp.py:design").name == "student_amp"
    assert load_design("amp.py:another").name == "another"
    assert load_design(Path(saved(PLAIN + SECOND, "another.py"))).name == "another"

    status, _, error = cli("build", saved(PLAIN + SECOND))
    assert status == 2
    assert "several designs: student_amp, another" in error
    assert "amp.py:another" in cli("list", "amp.py")[1]
    assert "Did you mean 'another'" in cli("build", "amp.py:anothr")[2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("c.stack(load, pair)", "c.stack(load pair)", "SyntaxError"),
        ("c.stack(load, pair)", "c.stack(lode, pair)", "NameError: name 'lode'"),
        ('"left", "right")\n', '"left", "rigth")\n', "unknown net 'rigth'"),
        ('out="y", s="avdd"', 'out="y"', "no net is given for s"),
        ("import Design, ", "import Desing, ", "ImportError"),
        ('Limit("gain_db", low=35)', 'Limit("gain_db")', "needs low, high or both"),
        ("supply_v=1.8", "supply_v=lambda p: p.supply", "AttributeError"),
        ("supply_v=1.8", "supply_v=exit(0)", "SystemExit"),
        ('bias_ua={"sink": 4}', 'bias_ua="sink"', "bias_ua takes a number for each pin"),
    ],
)
def test_an_error_is_shown_with_its_line(cli, old, new, message):
    text = WITH_ROLES.replace(old, new)
    status, _, error = cli("run", saved(text))
    assert status == 2
    assert message in error
    assert f"amp.py, line {line_of(text, new.strip())}" in error
    assert len(error.splitlines()) == 1
    assert not Path("gds_out").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    return c\n", "", "must end with `return`"),
        ("(p: Sizes)", "(p)", "annotated with a class of Params"),
        ('da="diode"', 'da="dioed"', "has only one connection"),
    ],
)
def test_a_fault_of_the_whole_generator_is_shown_with_its_first_line(cli, old, new, message):
    status, _, error = cli("build", saved(PLAIN.replace(old, new)))
    assert status == 2
    assert message in error
    assert f"amp.py, line {line_of(PLAIN, '@cell')}" in error


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (', bias_ua={"sink": 4}', "", "no role is given for sink"),
        (' output="y",', "", "say which is the output"),
        ('output="y"', 'output="left"', "left has two roles"),
        ('output="y"', 'output="yy"', "unknown pin 'yy'"),
        ('("left", "right"), output', '("left",), output', "give two electrodes"),
        ('[Limit("gain_db", low=35)]', '{"gain_db": 35}', "limits takes a list of Limit"),
        ("supply_v=1.8", "supply_v=-1", "supply_v is -1"),
        ("[27]", "[400]", "temperatures_c"),
        ("supply_v=1.8", 'skip=["response"]', "cannot be skipped"),
        ("    student_amp,\n", "    student_amp(),\n", "takes a function with the @cell"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused_before_any_work(cli, old, new, message):
    assert old in WITH_ROLES
    status, _, error = cli("run", saved(WITH_ROLES.replace(old, new)))
    assert (status, Path("gds_out").exists()) == (2, False)
    assert message in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.py"], "missing.py: no such file"),
        (["run", "empty.py"], "defines no Design"),
        (["run", "amp.txt"], "FILE.py"),
        (["run", "amp.py", "--corners"], "has no benches"),
        (["run", "amp.py", "--json", "amp.py"], "would overwrite an input"),
        (["size", "amp.py"], "cannot be sized"),
    ],
)
def test_what_cannot_be_done_with_a_file(cli, arguments, message):
    saved(PLAIN)
    saved("from ecg2gds.cells import miller_ota", "empty.py")
    status, _, error = cli(*arguments)
    assert status == 2
    assert message in error


def test_a_file_imports_its_neighbours_afresh_and_shadows_no_module(tmp_path, monkeypatch):
    import signal

    monkeypatch.chdir(tmp_path)
    saved("from sizes import WIDTH\n" + PLAIN.replace("w_um=80", "w_um=WIDTH"), "own/signal.py")
    for width_um in (50, 60):
        saved(f"WIDTH = {width_um}", "own/sizes.py")
        assert load_design("own/signal.py").generator.defaults.pair.w_um == width_um
    assert __import__("signal") is signal

    saved("WIDTH = 1\nWIDTH /= 0", "own/sizes.py")
    with pytest.raises(InputError, match=r"sizes\.py, line 2: ZeroDivisionError"):
        load_design("own/signal.py")


def test_a_file_may_be_saved_as_windows_editors_do(tmp_path):
    path = tmp_path / "my amp.py"
    path.write_bytes(b"\xef\xbb\xbf" + PLAIN.replace("\n", "\r\n").encode())
    assert load_design(f"{path}:student_amp").name == "student_amp"


def test_a_generator_is_enough_and_a_library_one_brings_its_design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_design(cells.wearable) is load_design("wearable")
    generator = load_design(saved(PLAIN)).generator
    assert isinstance(load_design(generator), Design)
    monkeypatch.setitem(GENERATORS, "student_amp", generator)
    assert load_design("student_amp").generator is generator
