"""Comparing the foundry's cells in a layout with those of the installed PDK."""

import re
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.layout_reader import read_layout
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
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


def pdk_name(cell_name: str) -> str:
    """A cell's name in lower case, without the `$1` that KLayout adds to a duplicate name."""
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

    def cell(self, cell_name: str) -> kdb.Cell | None:
        """The PDK's cell of this name, or None if it or one of its subcells is not installed.

        A library's file may place a cell of another library without holding its shapes. Such a
        subcell is filled in from its own library.
        """
        library = self._library(cell_name)
        if library is None or not library.has_cell(pdk_name(cell_name)):
            return None
        cell = library.cell(pdk_name(cell_name))
        for subcell in [cell, *map(library.cell, cell.called_cells())]:
            if subcell.is_ghost_cell() or (subcell.is_empty() and is_foundry_macro(subcell.name)):
                is_in_other_library = self._library(subcell.name) is not library
                original = self.cell(subcell.name) if is_in_other_library else None
                if original is None:
                    return None
                subcell.copy_tree(original)
                subcell.ghost_cell = False
        return cell

    def _library(self, cell_name: str) -> kdb.Layout | None:
        """The contents of the PDK file that should hold this cell, if that file is installed."""
        library = library_of(cell_name)
        if self._folder is None or library is None:
            return None
        for relative in layout_files(library, pdk_name(cell_name)):
            path = self._folder / relative
            if path.is_file():
                if path not in self._libraries:
                    self._libraries[path] = read_layout(path)
                return self._libraries[path]
        return None
