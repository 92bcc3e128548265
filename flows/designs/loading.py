"""From what a user names to a `Design`: a library name, a Python file, or an object."""

import importlib
import importlib.util
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.cells.generator import Generator
from ecg2gds.cells.library import GENERATORS, generator_named
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.runtime.users_code import run_users_file
from ecg2gds.flows.study.design import Design, LayoutFiles

type DesignSource = str | Path | Design | Generator[Any] | LayoutFiles

_LIBRARY_PACKAGE = "ecg2gds.flows.designs.library"


def load_design(source: DesignSource) -> Design:
    """Return the design that `source` stands for.

    Text is the name of a library design, `FILE.py` or `FILE.py:NAME`. The file is run, so name only
    one that you trust. A generator of your own, or `LayoutFiles`, gives a design without benches.
    """
    if isinstance(source, Design):
        return source
    if isinstance(source, str | Path):
        path, name = split_file_and_name(str(source))
        if path is None:
            return _library_design(generator_named(name))
        return pick_design(designs_in_file(path), path, name)
    if isinstance(source, Generator) and source in GENERATORS.values():
        return _library_design(source)
    return Design(source)


def split_file_and_name(text: str) -> tuple[Path | None, str]:
    """Split `FILE.py:NAME`. A library name has no file, and `FILE.py` alone has an empty name."""
    if text.lower().endswith(".py"):
        return Path(text), ""
    file, _, name = text.rpartition(":")
    if file.lower().endswith(".py"):
        return Path(file), name
    if "/" in text or "." in text:
        raise InputError(f"{text}: give the name of a design, FILE.py or FILE.py:NAME")
    return None, text


def designs_in_file(path: Path) -> dict[str, Design | Generator[Any]]:
    """Run a user's file, and return what it offers, by the names of its variables.

    Those are its `Design`s, and the generators of the user's own that none of them describes.
    """
    defined = run_users_file(path)
    offered: dict[str, Design | Generator[Any]] = {}
    described = [value.generator for value in defined.values() if isinstance(value, Design)]
    for name, value in defined.items():
        if isinstance(value, Design):
            offered[name] = value
        if isinstance(value, Generator) and _is_users(value) and value not in described:
            offered[name] = value
    if not offered:
        raise InputError(f"{path}: it defines no Design, and no function with the @cell decorator")
    return offered


def pick_design(offered: Mapping[str, Design | Generator[Any]], path: Path, name: str) -> Design:
    """Pick by the name of a variable or a generator. Without a name, pick the obvious one."""
    if name in offered:
        return load_design(offered[name])
    if name:
        fitting = {key: each for key, each in offered.items() if each.name == name}
        if not fitting:
            names = {*offered, *(each.name for each in offered.values())}
            raise UnknownNameError(f"design in {path}", name, names)
    else:
        fitting = obvious_designs(offered, path)
    if len(set(fitting.values())) > 1:
        raise InputError(
            f"{path} has several designs: {', '.join(fitting)}. "
            f"Name one, as in {path}:{list(fitting)[-1]}"
        )
    return load_design(next(iter(fitting.values())))


def obvious_designs(
    offered: Mapping[str, Design | Generator[Any]], path: Path
) -> dict[str, Design | Generator[Any]]:
    """Narrow a file's offer: a `Design` goes before a plain generator, then the file's namesake."""
    designs = {key: each for key, each in offered.items() if isinstance(each, Design)}
    fitting: dict[str, Design | Generator[Any]] = dict(designs or offered)
    return {key: each for key, each in fitting.items() if each.name == path.stem} or fitting


def _is_users(generator: Generator[Any]) -> bool:
    return not generator.__module__.startswith("ecg2gds.")


def _library_design(generator: Generator[Any]) -> Design:
    module = f"{_LIBRARY_PACKAGE}.{generator.name}"
    if importlib.util.find_spec(module) is None:
        return Design(generator)
    design: Design = importlib.import_module(module).design
    return design
