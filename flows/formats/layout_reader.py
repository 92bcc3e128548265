"""Opening a user's layout file, and refusing one that is damaged, ambiguous or too large."""

import gzip
import zlib
from collections.abc import Callable
from pathlib import Path

import klayout.db as kdb

from ecg2gds.cells.errors import UnknownNameError
from ecg2gds.flows.errors import InputError
from ecg2gds.pdk.layers import DBU_UM
from ecg2gds.pdk.libraries import is_foundry_macro

MAX_FILE_BYTES = 2 * 2**30  # after unzipping
MAX_FLAT_OBJECTS = 50_000_000
MAX_LEVELS = 100
MAX_EXTENT_UM = 100_000
_SIGNATURES = (b"\x00\x06\x00\x02", b"%SEMI-OASIS")  # the first bytes of GDS and of OASIS
_GZIP_SIGNATURE = b"\x1f\x8b"
_CHUNK_BYTES = 2**24
_METADATA_CELL = "$$$CONTEXT_INFO$$$"  # where gdsfactory keeps its settings


def open_layout(
    path: Path, top: str | None, *, boxes_macros: bool = False
) -> tuple[kdb.Layout, kdb.Cell]:
    """Read a layout, check its size, and return it with the cell `top` or its only top cell."""
    layout = read_layout(path)
    cell = _top_cell(layout, path, top)
    check_hierarchy(layout, cell, path, MAX_FLAT_OBJECTS, boxes_macros=boxes_macros)
    _refine_unit(layout)
    return layout, cell


def _refine_unit(layout: kdb.Layout) -> None:
    """If the database unit is several nm, rescale the layout to a unit of 1 nm.

    Otherwise the sides of a path of odd width would lie between two units, and be rounded onto the
    grid.
    """
    nm_per_unit = round(layout.dbu / DBU_UM)
    if nm_per_unit > 1 and abs(layout.dbu / DBU_UM - nm_per_unit) < 1e-9:
        layout.transform(kdb.ICplxTrans(float(nm_per_unit)))
        layout.dbu = DBU_UM


def read_layout(path: Path) -> kdb.Layout:
    """Read a GDS or OASIS file, which may be gzipped. Any fault in it raises InputError."""
    if not path.is_file():
        raise InputError(f"{path}: no such layout file")
    layout = kdb.Layout()
    options = kdb.LoadLayoutOptions()
    options.warn_level = 0
    try:
        layout.read_bytes(_unzipped_bytes(path), options)
    except (EOFError, gzip.BadGzipFile, zlib.error, RuntimeError) as error:
        if "topological_sort" in str(error):
            raise InputError(f"{path}: a cell contains itself") from None
        reason = str(error).removesuffix(" in Layout.read_bytes").partition(", in file:")[0]
        raise InputError(f"{path}: the file is damaged or cut short: {reason}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    return layout


def _unzipped_bytes(path: Path) -> bytes:
    """Return a layout file's content, and stop early if it is no layout or is too large."""
    with path.open("rb") as file:
        is_zipped = file.read(len(_GZIP_SIGNATURE)) == _GZIP_SIGNATURE
    with gzip.open(path) if is_zipped else path.open("rb") as file:
        start = file.read(max(map(len, _SIGNATURES)))
        if not start:
            raise InputError(f"{path}: the file is empty")
        if not start.startswith(_SIGNATURES):
            raise InputError(f"{path}: this is not a GDS or OASIS file")
        chunks = []
        while chunk := file.read(_CHUNK_BYTES):
            chunks.append(chunk)
            if len(chunks) * _CHUNK_BYTES > MAX_FILE_BYTES:
                raise InputError(f"{path}: it is over the limit of {MAX_FILE_BYTES >> 30} GiB")
    return b"".join([start, *chunks])


def top_cells(layout: kdb.Layout) -> list[kdb.Cell]:
    """Return the cells that no other places, except empty ones and gdsfactory's metadata."""
    return [c for c in layout.top_cells() if c.name != _METADATA_CELL and not c.is_empty()]


def _top_cell(layout: kdb.Layout, path: Path, name: str | None) -> kdb.Cell:
    if name is not None:
        if not layout.has_cell(name):
            raise UnknownNameError(f"cell of {path}", name, (c.name for c in layout.each_cell()))
        return layout.cell(name)
    tops = top_cells(layout)
    if not tops:
        raise InputError(f"{path}: it holds no shapes")
    if len(tops) > 1:
        names = ", ".join(sorted(cell.name for cell in tops)[:12])
        raise InputError(f"{path}: it has {len(tops)} top cells ({names}). Choose one with --top.")
    return tops[0]


def flat_object_counts(
    top: kdb.Cell, is_boxed: Callable[[str], bool] = lambda _: False
) -> dict[int, int]:
    """Count the shapes and instances of each cell if it were flat, by index, from the bottom up.

    A cell whose name `is_boxed` counts as one object in its parents.
    """
    layout = top.layout()
    used = {top.cell_index(), *top.called_cells()}
    layers = layout.layer_indexes()
    objects: dict[int, int] = {}
    as_child: dict[int, int] = {}
    for index in layout.each_cell_bottom_up():
        if index in used:
            cell = layout.cell(index)
            own_shapes = sum(cell.shapes(layer).size() for layer in layers)
            placed = sum(array.size() * as_child[array.cell_index] for array in cell.each_inst())
            objects[index] = own_shapes + placed
            as_child[index] = 1 + (1 if is_boxed(cell.name) else objects[index])
    return objects


def check_hierarchy(
    layout: kdb.Layout, top: kdb.Cell, path: Path, most_objects: int, *, boxes_macros: bool = False
) -> None:
    """Refuse a layout with a missing cell, or one that is too deep or too large to flatten.

    Objects are counted cell by cell, since a small file can describe a vast layout. With
    `boxes_macros`, each of the foundry's I/O and SRAM cells is held to the limit on its own, and
    then counts as one object.
    """
    objects = flat_object_counts(top, is_foundry_macro if boxes_macros else lambda _: False)
    levels: dict[int, int] = {}
    for index in objects:
        cell = layout.cell(index)
        if cell.is_ghost_cell():
            raise InputError(f"{path}: cell '{cell.name}' is placed, but the file does not hold it")
        levels[index] = 1 + max((levels[child] for child in cell.each_child_cell()), default=0)
        if levels[index] > MAX_LEVELS:
            raise InputError(f"{path}: its cells nest deeper than the limit of {MAX_LEVELS}")
        if objects[index] > most_objects:
            raise InputError(
                f"{path}: '{cell.name}' flattens to {objects[index]:,} shapes and cells, past the "
                f"limit of {most_objects:,}"
            )
    box = top.dbbox()
    if max(map(abs, (box.left, box.bottom, box.right, box.top))) > MAX_EXTENT_UM:
        raise InputError(
            f"{path}: it reaches past the limit of {MAX_EXTENT_UM // 1000} mm from (0, 0)"
        )
