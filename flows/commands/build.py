"""From parameters to a layout file and a schematic netlist."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.cells.circuit import Cell
from ecg2gds.cells.errors import AssemblyError, inside
from ecg2gds.cells.library import generator_named
from ecg2gds.cells.netlist import Netlist
from ecg2gds.cells.params import Params
from ecg2gds.flows.formats.spice.writer import cdl_text, spice_text
from ecg2gds.flows.runtime.files import replacing
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT, RUN_FILES, Workspace, workspace


@dataclass(frozen=True)
class Request:
    """A design with its parameters checked."""

    name: str
    summary: str
    parameters: Params
    design: Cell

    @classmethod
    def of(cls, name: str, changes: Mapping[str, object] | None) -> "Request":
        generator = generator_named(name)
        parameters = generator.resolve(changes or {})
        return cls(name, generator.summary, parameters, generator.design(parameters))

    @property
    def netlist(self) -> Netlist:
        return Netlist(self.name, self.design.ports, self.design.devices)


def build_design(
    name: str, parameters: Mapping[str, object] | None = None, *, out: str | Path = DEFAULT_OUT
) -> Path:
    """Write `NAME.gds`, `NAME.spice` and `NAME.cdl`, unchecked, and return their folder."""
    request = Request.of(name, parameters)
    with workspace(out, name) as work:
        write_views(request, work)
        work.publish(RUN_FILES, keep_if_unchanged=True)
    return work.folder


def write_layout(design: Cell, name: str, work: Workspace) -> None:
    """If it cannot be placed or routed, a picture of the spot is left as `NAME.failed.png`."""
    # gdsfactory is slow to import, so bad input is refused first.
    from ecg2gds.cells.component import component_of
    from ecg2gds.cells.gds import write_gds

    picture = work.folder.with_name(f"{work.name}.failed.png")
    try:
        with inside(name):
            write_gds(component_of(design), work.file(".gds"), name)
    except AssemblyError as error:
        if error.spot:
            from ecg2gds.flows.report.failure_picture import write_failure_picture

            with replacing(picture) as scratch:
                write_failure_picture(error.spot, str(error), scratch)
            error.picture = picture
        raise
    picture.unlink(missing_ok=True)


def write_views(request: Request, work: Workspace) -> None:
    write_layout(request.design, request.name, work)
    settings = " ".join(f"{p.name}={p.text}" for p in request.parameters.parameters())
    title = f"{request.name}: {request.summary}\n{settings}"
    work.file(".spice").write_text(spice_text(request.netlist, title), encoding="utf-8")
    work.file(".cdl").write_text(cdl_text(request.netlist, title), encoding="utf-8")
