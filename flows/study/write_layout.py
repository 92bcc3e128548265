"""Placing and routing a cell into a workspace's GDS file."""

from ecg2gds.cells.circuit import Cell
from ecg2gds.cells.errors import AssemblyError, inside
from ecg2gds.flows.runtime.files import replacing
from ecg2gds.flows.runtime.workspace import Workspace


def write_layout(cell: Cell, name: str, work: Workspace) -> None:
    """Write `NAME.gds`. If that fails, a picture of the place is left as `NAME.failed.png`."""
    # The router is slow to import, which an unchanged rerun is spared.
    from ecg2gds.cells.gds import write_cell

    picture = work.folder.with_name(f"{work.name}.failed.png")
    try:
        with inside(name):
            write_cell(cell, work.file(".gds"), name)
    except AssemblyError as error:
        if error.spot:
            from ecg2gds.flows.report.failure_picture import write_failure_picture

            with replacing(picture) as scratch:
                write_failure_picture(error.spot, str(error), scratch)
            error.picture = picture
        raise
    picture.unlink(missing_ok=True)
