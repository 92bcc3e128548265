"""Running a user's Python file, and showing an error in it by its line."""

import importlib
import sys
import sysconfig
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecg2gds.cells.errors import Ecg2gdsError
from ecg2gds.flows.errors import InputError

# A file called `signal.py` must not take the place of Python's own module.
_MODULE_PREFIX = "users_"
_OWN_FOLDERS = [Path(__file__).resolve().parents[2] / name for name in ("pdk", "cells", "flows")]
_LIBRARY_FOLDERS = [
    Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")
]

# The modules that users' files have imported from beside them.
_imported_neighbours: set[str] = set()


def run_users_file(path: Path) -> dict[str, object]:
    """Run a file as a module, and return the names that it defines.

    As for any script, it may import the files beside it. Those are read again on every call, so
    that a program that runs for long sees each change to them.
    """
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    module = types.ModuleType(_MODULE_PREFIX + path.stem)
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # Dataclasses and pydantic look a class's module up.
    with _importing_from(path.resolve().parent), users_code(str(path)):
        exec(compile(source, module.__file__, "exec"), module.__dict__)
    return module.__dict__


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    for name in _imported_neighbours:
        sys.modules.pop(name, None)
    _imported_neighbours.clear()
    importlib.invalidate_caches()
    known = set(sys.modules)
    # Python would trust its bytecode after an edit within the same second.
    wrote_no_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_no_bytecode
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:  # A generator may import a neighbour only when it runs.
            sys.path.append(str(folder))
        for name in sys.modules.keys() - known:
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if file and _is_users(file):
                _imported_neighbours.add(name)


@contextmanager
def users_code(where: str = "") -> Iterator[None]:
    """Add the user's file and line to an error that passes through their code.

    Any other exception then becomes an `InputError`. One that no user's code had a part in is a
    bug of ours, and is left as it is, unless `where` names something of the user's to blame.
    """
    try:
        yield
    except Ecg2gdsError as error:
        line = users_line(error)
        if line and line not in str(error):
            error.args = (f"{error.args[0]} ({line})", *error.args[1:])
        raise
    except (Exception, SystemExit) as error:
        place = users_line(error) or where
        if not place:
            raise
        text = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
        raise InputError(f"{place}: {type(error).__name__}: {text}") from error


def users_line(error: BaseException) -> str:
    """Return the last line of a user's code that an error passed, as `amplifier.py, line 12`."""
    if isinstance(error, SyntaxError) and error.filename and _is_users(error.filename):
        return f"{Path(error.filename).name}, line {error.lineno}"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if _is_users(f.filename)]
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""


def _is_users(file_name: str) -> bool:
    if file_name.startswith("<"):  # built in, or made by `exec`
        return False
    path = Path(file_name).resolve()
    is_installed = "site-packages" in path.parts or "dist-packages" in path.parts
    return not (is_installed or any(map(path.is_relative_to, _OWN_FOLDERS + _LIBRARY_FOLDERS)))
