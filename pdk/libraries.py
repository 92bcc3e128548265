"""Recognising the PDK's library cells and files by their names."""

import re

SUPPLY_PIN, GROUND_PIN = "vdd", "vss"
# The pins that tie a standard cell's wells, each with the supply pin that it follows.
WELL_PINS = {"vnw": SUPPLY_PIN, "vpw": GROUND_PIN}


def is_power_pin(pin: str) -> bool:
    return pin in (SUPPLY_PIN, GROUND_PIN, *WELL_PINS)


def library_of(cell_name: str) -> str | None:
    """Return the library that a name such as `gf180mcu_fd_io__in_c` starts with, or None."""
    match = re.match(r"(gf180mcu_[a-z0-9_]+?)__\w", cell_name.lower(), re.ASCII)
    return match[1] if match else None


def is_foundry_macro(cell_name: str) -> bool:
    """Whether a cell is an I/O or SRAM cell, whose inside follows rules that are not built in."""
    return library_of(cell_name) in ("gf180mcu_fd_io", "gf180mcu_ef_io", "gf180mcu_fd_ip_sram")


def has_no_devices(cell_name: str) -> bool:
    """Whether a cell is a standard cell that only fills a gap, ties the wells or ends a row."""
    pattern = r"gf180mcu_fd_sc_mcu[79]t5v0__(fill_\d+|filltie|endcap)"
    return re.fullmatch(pattern, cell_name.lower()) is not None


def is_model_file(path: str, *, exists: bool) -> bool:
    """Whether an included file holds the foundry's simulation models.

    A user's own file may be called `design.spice` too, so that name counts only if it is absent.
    """
    name = path.rpartition("/")[2]
    if name == "design.spice":
        return not exists
    return re.fullmatch(r"(design|sm141064\w*|smbb000149)\.(ngspice|spice|xyce)", name) is not None


def is_library_file(path: str) -> bool:
    """Whether an included file is a netlist of the PDK's cells, wherever that was installed."""
    return "libs.ref/" in path or re.search(r"(^|/)gf180mcu_[fe][df]_\w+\.\w+$", path) is not None
