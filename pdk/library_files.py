"""Where an installed PDK keeps its library cells, and how its I/O cells abut."""

import re

from ecg2gds.pdk.libraries import library_of
from ecg2gds.pdk.shuttle import CORNER, IO_LIBRARY

_FOLDERS = {"gf180mcu_ef_io": "gf180mcu_fd_io"}  # libraries that lie in another's folder


def layout_files(library: str, cell_name: str) -> list[str]:
    return _candidate_files(library, cell_name, "gds", ("oas", "gds"))


def netlist_files(library: str, cell_name: str) -> list[str]:
    return _candidate_files(library, cell_name, "spice", ("spice",))


def _candidate_files(
    library: str, cell_name: str, view: str, suffixes: tuple[str, ...]
) -> list[str]:
    """Return the files that may hold a cell, relative to the PDK's folder, the best first.

    Each SRAM has a file of its own; the cells of the other libraries share one.
    """
    folder = f"libs.ref/{_FOLDERS.get(library, library)}/{view}"
    is_plain_name = re.fullmatch(r"\w{1,200}", cell_name, re.ASCII)
    stems = (cell_name, library) if is_plain_name else (library,)
    return [f"{folder}/{stem}.{suffix}" for stem in stems for suffix in suffixes]


def outer_sides(cell_name: str) -> tuple[str, ...]:
    """Return the sides of an I/O cell, as it is drawn, that face the edge of the die."""
    library = library_of(cell_name) or ""
    if _FOLDERS.get(library, library) != IO_LIBRARY:
        return ()
    original_name, _, _ = cell_name.lower().partition("$")  # KLayout names a copy `NAME$1`.
    return ("bottom", "left") if original_name == CORNER else ("bottom",)
