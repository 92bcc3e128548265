"""Whether the foundry's cells in a layout are those of the installed PDK."""

import re
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import parsed
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.verify.coverage import USE_THE_RUNSET
from ecg2gds.flows.verify.same_geometry import has_same_geometry
from ecg2gds.pdk.libraries import is_foundry_macro, library_of
from ecg2gds.pdk.library_files import layout_files


def verify_macros(layout: LayoutFile) -> dict[str, bool | None]:
    """For each placed I/O or SRAM cell, whether it has the geometry of the cell in `$PDK_ROOT`.

    The value is None if there is no such cell to compare with.
    """
    cells = {place.cell.name: place.cell for place in layout.placements(is_foundry_macro)}
    pdk = PdkCells()
    return {name: pdk.matches(cells[name]) for name in sorted(cells)}


def about_altered_cell(cell_name: str) -> str:
    return (
        f"{cell_name} is not the PDK's cell of that name. Replace it with the PDK's, set PDK_ROOT "
        f"to the PDK version that it came from, or {USE_THE_RUNSET}."
    )


def about_missing_cell(cell_name: str) -> str:
    return (
        f"{cell_name} cannot be compared with the foundry's cell of that name. Set PDK_ROOT to an "
        "installed PDK that has this cell, or rename the cell if it is your own."
    )


def pdk_name(cell_name: str) -> str:
    """The name without the `$1` that KLayout adds to a second cell of the same name."""
    return re.sub(r"(\$\d+)+$", "", cell_name).lower()


class PdkCells:
    """The library cells of the PDK in `$PDK_ROOT`. Each file is read once."""

    def __init__(self) -> None:
        self._libraries: dict[Path, kdb.Layout] = {}
        try:
            self._folder: Path | None = FoundryPdk.from_environment().folder
        except MissingToolError:
            self._folder = None

    def matches(self, cell: kdb.Cell) -> bool | None:
        """Whether a cell equals the PDK's of its name, or None if the PDK has no such cell."""
        original = self.cell(cell.name)
        return None if original is None else has_same_geometry(cell, original)

    def lacks(self, cell_name: str) -> bool:
        """True if the file that should hold this cell is installed, and does not hold it."""
        library = self._library(cell_name)
        return library is not None and not library.has_cell(pdk_name(cell_name))

    def _library(self, cell_name: str) -> kdb.Layout | None:
        library = library_of(cell_name)
        if self._folder is None or library is None:
            return None
        for relative in layout_files(library, pdk_name(cell_name)):
            path = self._folder / relative
            if path.is_file():
                if path not in self._libraries:
                    self._libraries[path] = parsed(path)
                return self._libraries[path]
        return None

    def cell(self, cell_name: str) -> kdb.Cell | None:
        """A file may place a cell of another library without holding it. That one is copied in."""
        library = self._library(cell_name)
        if library is None or not library.has_cell(pdk_name(cell_name)):
            return None
        cell = library.cell(pdk_name(cell_name))
        for part in [cell, *map(library.cell, cell.called_cells())]:
            if part.is_ghost_cell() or (part.is_empty() and is_foundry_macro(part.name)):
                is_elsewhere = self._library(part.name) is not library
                original = self.cell(part.name) if is_elsewhere else None
                if original is None:
                    return None
                part.copy_tree(original)
                part.ghost_cell = False
        return cell
