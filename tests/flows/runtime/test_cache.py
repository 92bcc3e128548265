"""The cache folder may come from a stranger: nothing in it may run, mislead or lead elsewhere."""

import os
import pickle
import shutil
import subprocess
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import EpsImagePlugin

from ecg2gds.flows import InputError, OutputError, run_design
from ecg2gds.flows.commands import compare
from ecg2gds.flows.runtime import cache, cache_entry
from ecg2gds.flows.runtime.cache import Cache
from ecg2gds.flows.runtime.cache_secret import VARIABLE, cache_secret
from ecg2gds.flows.runtime.workspace import workspace
from ecg2gds.flows.simulate.ngspice import Outputs
from ecg2gds.flows.status import Status


class MakesAFolder:
    """Unpickling it runs code."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out/.cache").mkdir(parents=True)
    return tmp_path / "out"


@pytest.fixture
def state(tmp_path, monkeypatch):
    """A user who has no secret yet, with a temporary folder of their own."""
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state"


def test_data_comes_back_as_it_was_stored(out):
    value = (Outputs(0, {"a.raw": b"\0"}), Status.FAIL, Path("a"), np.float64(1.5), {1, 2})
    Cache(out).put("key", value)
    assert Cache(out).get("key") == value


def test_a_planted_pickle_does_not_run(out, tmp_path):
    planted = pickle.dumps(("key", MakesAFolder(tmp_path / "ran")))
    (out / ".cache/key").write_bytes(zlib.compress(planted))
    assert Cache(out).get("key") is None
    assert not (tmp_path / "ran").exists()


def test_not_even_a_signed_entry_runs_code(out, tmp_path):
    Cache(out).put("key", MakesAFolder(tmp_path / "ran"))
    assert Cache(out).get("key") is None
    assert not (tmp_path / "ran").exists()
    for not_data in (Cache, cache.file_digest, subprocess.Popen):
        Cache(out).put("key", not_data)
        assert Cache(out).get("key") is None


def test_a_strangers_entry_cannot_turn_a_fail_into_a_pass(out, monkeypatch):
    def run():
        return run_design("poly_resistor", out=out, spec={"limits": {"area_um2": {"max": 1}}})

    put = Cache.put

    def put_a_pass(store, key, value):
        if isinstance(value, tuple) and hasattr(value[0], "limits"):
            value = (replace(value[0], limits=()), value[1])
        put(store, key, value)

    with monkeypatch.context() as stranger:
        stranger.setenv(VARIABLE, "s" * 32)
        stranger.setattr(Cache, "put", put_a_pass)
        stranger.setattr("ecg2gds.flows.study.run_study.code_digest", lambda: "same")
        run()
        assert run().status == "pass", "the forgery must work for the one who has its secret"
    monkeypatch.setattr("ecg2gds.flows.study.run_study.code_digest", lambda: "same")
    assert run().status == "fail"


def test_every_changed_or_missing_byte_is_a_miss_before_anything_is_unpacked(out, monkeypatch):
    store, entry = Cache(out), out / ".cache/key"
    store.put("key", "value")
    store.put("other", "other")
    good = entry.read_bytes()
    monkeypatch.setattr(cache_entry.zlib, "decompress", lambda _: pytest.fail("it was unpacked"))
    damaged = [good + b"\0", (out / ".cache/other").read_bytes()]
    for place in range(len(good)):
        damaged += [good[:place], good[:place] + bytes([good[place] ^ 1]) + good[place + 1 :]]
    for data in damaged:
        entry.write_bytes(data)
        assert store.get("key") is None


@pytest.mark.parametrize("kind", ["huge", "folder", "pipe", "link", "broken link", "old format"])
def test_anything_else_in_an_entrys_place_is_a_miss_and_is_replaced(kind, out, tmp_path):
    store, entry, elsewhere = Cache(out), out / ".cache/key", tmp_path / "elsewhere"
    store.put("key", "old")
    entry.rename(elsewhere)
    os.utime(elsewhere, (0, 0))
    before = elsewhere.read_bytes()
    if kind == "huge":
        entry.write_bytes(before)
        os.truncate(entry, 2**40)
    elif kind == "folder":
        entry.mkdir()
        (entry / "link").symlink_to(tmp_path)
    elif kind == "pipe":
        os.mkfifo(entry)
    elif kind == "link":
        entry.symlink_to(elsewhere)
    elif kind == "broken link":
        entry.symlink_to(tmp_path / "absent")
    else:
        entry.write_bytes(zlib.compress(pickle.dumps(("key", "old"))))
    assert store.get("key") is None
    store.put("key", "new")
    assert store.get("key") == "new"
    assert (elsewhere.read_bytes(), elsewhere.stat().st_mtime) == (before, 0)
    assert not (tmp_path / "absent").exists()


def test_a_link_in_the_folders_place_is_not_read_written_or_pruned(out, tmp_path, monkeypatch):
    Cache(out).put("key", "value")
    elsewhere = (out / ".cache").rename(tmp_path / "elsewhere")
    (out / ".cache").symlink_to(elsewhere)
    before = sorted(elsewhere.iterdir())
    monkeypatch.setattr(cache, "MAX_BYTES", 0)
    assert Cache(out).get("key") is None
    Cache(out).put("other", "value")
    Cache(out).prune()
    assert sorted(elsewhere.iterdir()) == before


def test_pruning_drops_a_huge_file_and_spares_the_rest(out):
    Cache(out).put("key", "value")
    (out / ".cache/folder").mkdir()
    (huge := out / ".cache/huge").touch()
    os.truncate(huge, 2**40)
    Cache(out).prune()
    names = {path.name for path in huge.parent.iterdir()}
    assert names == {"key", "folder", ".gitignore", "CACHEDIR.TAG"}


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_the_cache_keeps_itself_out_of_git_and_backups(out, tmp_path):
    (theirs := tmp_path / "theirs").write_text("!*\n")
    (out / ".cache/.gitignore").symlink_to(theirs)
    Cache(out).put("key", "value")
    subprocess.run(["git", "init", "-q"], cwd=out, check=True)
    assert not subprocess.check_output(["git", "status", "--porcelain"], cwd=out)
    assert theirs.read_text() == "!*\n"
    tag = (out / ".cache/CACHEDIR.TAG").read_text()
    assert tag.startswith("Signature: 8a477f597d28d172789f06886806bc55")


@pytest.mark.parametrize("name", ["../escaped", "a/../../escaped", "{out}/escaped", ""])
def test_restored_files_stay_inside_the_draft(name, out):
    with workspace(out, "block") as work:
        with pytest.raises(OutputError, match="outside"):
            work.restore({"fine": b"", name.format(out=out): b""})
        assert not work.contents()
    assert not (out / "escaped").exists()


def test_a_pipe_that_is_named_like_a_draft_holds_up_no_run(out):
    os.mkfifo(out / ".block.draft")
    with workspace(out, "block") as work:
        assert work.draft.is_dir()


def test_the_secret_is_private_and_is_replaced_once_it_is_not(out, state):
    secret, file = cache_secret(out), state / "ecg2gds/cache_secret"
    assert cache_secret(out) == secret == file.read_bytes()
    assert (file.stat().st_mode & 0o777, file.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    file.chmod(0o644)
    assert cache_secret(out) != secret
    file.write_bytes(b"")
    assert len(cache_secret(out)) == 32


def test_a_secret_inside_the_output_folder_is_not_used(out, state):
    assert cache_secret(state) != cache_secret(out)


def test_an_unwritable_home_still_has_a_cache(out, state):
    state.write_text("Not even root can make a folder in a file.")
    file = Path(tempfile.gettempdir(), f"ecg2gds-{os.geteuid()}", "cache_secret")
    assert cache_secret(out) == file.read_bytes()
    file.parent.chmod(0o777)
    assert cache_secret(out) != file.read_bytes(), "anyone could have put it there"
    Cache(out).put("key", "value")
    assert Cache(out).get("key") == "value"


def test_machines_share_a_cache_only_through_the_variable(out, state, monkeypatch):
    monkeypatch.setenv(VARIABLE, "s" * 32)
    Cache(out).put("key", "value")
    assert Cache(out).get("key") == "value"
    assert not state.exists()
    monkeypatch.setenv(VARIABLE, "")  # as in a pull request from a fork
    assert Cache(out).get("key") is None
    monkeypatch.setenv(VARIABLE, "short")
    with pytest.raises(InputError, match="at least 32"):
        Cache(out)


def test_compare_runs_no_postscript_that_is_named_like_a_picture(out, monkeypatch):
    (out / "out.png").write_text(
        "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 900 900\n%%EndComments\nshowpage\n%%EOF\n"
    )
    monkeypatch.setattr(EpsImagePlugin, "Ghostscript", lambda *_: pytest.fail("it was run"))
    assert compare._thumbnail(out) == ""
