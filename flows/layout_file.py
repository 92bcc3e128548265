"""Reading a layout file: the one way in for DRC, LVS, extraction and pictures."""

from dataclasses import dataclass
from pathlib import Path

import klayout.db as kdb

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.pdk.expressions import Geometry
from ecg2gds.pdk.layers import DBU_UM, Layer

# gdsfactory keeps its settings in a top cell of this name.
_METADATA_CELL = "$$$CONTEXT_INFO$$$"


@dataclass(frozen=True)
class Label:
    text: str
    gds: tuple[int, int]
    x_nm: int
    y_nm: int


class LayoutFile:
    """One top cell of a GDS or OASIS file, flattened and in nm whatever the file's unit."""

    def __init__(self, path: str | Path, top: str | None = None) -> None:
        self.path = Path(path)
        self._layout = _read(self.path)
        self._top = _choose_top(self._layout, self.path, top)
        self._to_nm = kdb.ICplxTrans(self._layout.dbu / DBU_UM)
        self.name: str = self._top.name
        self.geometry = Geometry(self._read_layer)
        if not self.drawn_layers():
            raise InputError(f"{self.path}: cell '{self.name}' holds no shapes")

    def bbox_nm(self) -> kdb.Box:
        return self._top.bbox().transformed(self._to_nm)

    def drawn_layers(self) -> set[tuple[int, int]]:
        """Number and datatype of each layer that holds shapes; text does not count."""
        found = set()
        for index in self._layout.layer_indexes():
            shapes = self._top.begin_shapes_rec(index)
            shapes.shape_flags = kdb.Shapes.SRegions
            if not shapes.at_end():
                info = self._layout.get_info(index)
                found.add((info.layer, info.datatype))
        return found

    def labels(self) -> list[Label]:
        """The top cell's own texts. Those of child cells name the children's pins."""
        found = []
        for index in self._layout.layer_indexes():
            info = self._layout.get_info(index)
            for shape in self._top.shapes(index).each(kdb.Shapes.STexts):
                text = shape.text.transformed(self._to_nm)
                found.append(Label(text.string, (info.layer, info.datatype), text.x, text.y))
        return found

    def _read_layer(self, layer: Layer) -> kdb.Region:
        index = self._layout.find_layer(*layer.gds)
        if index is None:
            return kdb.Region()
        return kdb.Region(self._top.begin_shapes_rec(index), self._to_nm).merged()


def _read(path: Path) -> kdb.Layout:
    if not path.is_file():
        raise InputError(f"{path}: no such layout file")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty")
    layout = kdb.Layout()
    try:
        # KLayout would read a name such as "pipe:..." as a command; an absolute path is a file.
        layout.read(str(path.resolve()))
    except RuntimeError as error:
        reason = str(error).removesuffix(" in Layout.read")
        raise InputError(f"{path}: not a readable GDS or OASIS file: {reason}") from error
    return layout


def _choose_top(layout: kdb.Layout, path: Path, name: str | None) -> kdb.Cell:
    if name is not None:
        if not layout.has_cell(name):
            raise UnknownNameError(f"cell of {path}", name, (c.name for c in layout.each_cell()))
        return layout.cell(name)
    tops = [cell for cell in layout.top_cells() if cell.name != _METADATA_CELL]
    if len(tops) != 1:
        names = ", ".join(sorted(cell.name for cell in tops)) or "none"
        raise InputError(f"{path}: expected one top cell, found {names}. Choose one with --top.")
    return tops[0]
