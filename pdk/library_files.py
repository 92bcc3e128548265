"""Where an installed PDK keeps the layouts and netlists of its library cells."""

import re

_FOLDERS = {"gf180mcu_ef_io": "gf180mcu_fd_io"}  # libraries that lie in another's folder


def layout_files(library: str, cell_name: str) -> list[str]:
    return _files(library, cell_name, "gds", ("oas", "gds"))


def netlist_files(library: str, cell_name: str) -> list[str]:
    return _files(library, cell_name, "spice", ("spice",))


def _files(library: str, cell_name: str, view: str, suffixes: tuple[str, ...]) -> list[str]:
    """The files that may hold a cell, from the PDK's folder. Each SRAM has a file of its own."""
    folder = f"libs.ref/{_FOLDERS.get(library, library)}/{view}"
    is_plain_name = re.fullmatch(r"\w{1,200}", cell_name, re.ASCII)
    stems = (cell_name, library) if is_plain_name else (library,)
    return [f"{folder}/{stem}.{suffix}" for stem in stems for suffix in suffixes]
