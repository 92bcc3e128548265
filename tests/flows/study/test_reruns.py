"""A run repeats only the work that a change touches."""

import pytest

from ecg2gds.flows import run_design
from ecg2gds.flows.extract import capacitance
from ecg2gds.flows.runtime import forked
from ecg2gds.flows.simulate.ngspice import Ngspice

pytestmark = pytest.mark.slow


def record_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *each: calls.append(each) or original(*each))
    return calls


def test_a_new_limit_repeats_no_work_and_a_new_parameter_only_some(tmp_path, monkeypatch):
    monkeypatch.setattr(forked, "usable_cores", lambda: 1)  # Calls in a worker would go unseen.
    windows = record_calls(monkeypatch, capacitance, "charges_ff")
    decks = record_calls(monkeypatch, Ngspice, "execute")
    first = run_design("two_electrode", out=tmp_path)
    all_windows, all_decks = len(windows), len(decks)

    limited = run_design("two_electrode", out=tmp_path, spec={"limits": {"gain_db": {"min": 99}}})
    assert (first.status, limited.status) == ("pass", "fail")
    assert (len(windows), len(decks)) == (all_windows, all_decks)

    changed = run_design("two_electrode", {"tail.w_um": 12.5}, out=tmp_path)
    assert 0 < len(windows) - all_windows < all_windows
    fresh = run_design("two_electrode", {"tail.w_um": 12.5}, out=tmp_path / "fresh")
    assert changed.post_layout == fresh.post_layout != first.post_layout


def test_the_schematics_benches_that_ran_during_layout_are_not_run_again(tmp_path, monkeypatch):
    monkeypatch.setattr(forked, "usable_cores", lambda: 2)
    monkeypatch.setattr(forked, "_can_fork_safely", lambda: True)  # pytest-xdist has a thread.
    decks = record_calls(monkeypatch, Ngspice, "execute")
    result = run_design("two_electrode", out=tmp_path)
    titles = {files["design.spice"].splitlines()[0] for _, files, _ in decks}
    assert titles
    assert not [title for title in titles if "schematic" in title]
    assert result.schematic["gain_db"] == pytest.approx(result.post_layout["gain_db"], abs=0.5)
