"""Reading from `$PDK_ROOT` the library cells that a user's netlist calls but does not define."""

from functools import lru_cache
from pathlib import Path

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.flows.formats.spice.cards import Subcircuit
from ecg2gds.flows.formats.spice.parser import parse_deck
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.pdk.library_files import netlist_files


def library_cell(library: str, name: str) -> Subcircuit:
    """Return the PDK's definition of a cell. Raises MissingToolError if there is none."""
    pdk = FoundryPdk.from_environment(f"the netlist calls cells of {library}, so it")
    paths = [pdk.folder / relative for relative in netlist_files(library, name.lower())]
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise MissingToolError(
            f"the netlist calls cells of {library}, but {paths[-1]} is missing. "
            "Install that library, or give its netlist as a further file"
        )
    status = path.stat()
    cells = _cells_in(path, status.st_mtime_ns, status.st_size)
    if name.lower() not in cells:
        raise MissingToolError(
            f"{path} has no cell {name}. Check the name, or give its netlist as a further file"
        )
    return cells[name.lower()]


@lru_cache(maxsize=8)
def _cells_in(path: Path, _changed_ns: int, _size: int) -> dict[str, Subcircuit]:
    """Parse a library. The file's time and size are arguments so that a change is read again."""
    cells = parse_deck(path).subcircuits
    for cell in cells.values():
        cell.neighbours = cells
    return cells
