"""Where a run's layout and schematic come from: a generator, or a user's files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ecg2gds.cells.circuit import Cell
from ecg2gds.cells.generator import Generator
from ecg2gds.cells.library import GENERATORS
from ecg2gds.cells.mirrored import mirrored_pairs
from ecg2gds.cells.netlist import Netlist
from ecg2gds.cells.params import Params
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.reader import read_schematic
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.formats.spice.writer import cdl_text, spice_text
from ecg2gds.flows.runtime.cache import file_digest
from ecg2gds.flows.runtime.progress import Progress
from ecg2gds.flows.runtime.users_code import users_code
from ecg2gds.flows.runtime.workspace import RUN_FILES, SIMULATE_FILES, Workspace
from ecg2gds.flows.study.design import LayoutFiles
from ecg2gds.flows.study.write_layout import write_layout
from ecg2gds.flows.verify.foundry_macros import verify_macros

_CELL_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


@dataclass(frozen=True)
class GeneratedLayout:
    """A generator with its parameters checked. Nothing is placed or routed until `open`."""

    generator: Generator[Any]
    parameters: Params
    cell: Cell

    top = None  # Its file has one top cell.
    result_files = RUN_FILES

    @classmethod
    def of(cls, generator: Generator[Any], changes: Mapping[str, object] | None) -> Self:
        if not _CELL_NAME.fullmatch(generator.name):
            raise InputError(
                f"'{generator.name}' is no name for a design: start it with a letter, and use "
                "a-z, 0-9 and _"
            )
        with users_code():
            parameters = generator.resolve(changes or {})
            return cls(generator, parameters, generator.design(parameters))

    @property
    def name(self) -> str:
        return self.generator.name

    @property
    def summary(self) -> str:
        return self.generator.summary

    @property
    def netlist(self) -> Netlist:
        return Netlist(self.name, self.cell.ports, self.cell.devices)

    @property
    def ports(self) -> tuple[str, ...]:
        return self.cell.ports

    @property
    def mirrored(self) -> list[tuple[str, str]]:
        return mirrored_pairs(self.cell)

    @property
    def identity(self) -> object | None:
        """All that the layout depends on, apart from our own code.

        It is None for a user's generator, which may depend on any file or anything else. The cache
        then goes by the layout and the netlist that it writes.
        """
        if self.generator not in GENERATORS.values():
            return None
        return self.parameters.model_dump(mode="json")

    def open(self, work: Workspace, progress: Progress) -> tuple[Path, Schematic]:
        """Write the views, and return the layout's path and the schematic as read from its file."""
        progress("placing and routing")
        self.write_views(work)
        return work.file(".gds"), read_schematic(work.file(".spice"), self.name)

    def write_views(self, work: Workspace) -> None:
        """Write `NAME.gds`, `NAME.spice` and `NAME.cdl`."""
        write_layout(self.cell, self.name, work)
        settings = " ".join(f"{p.name}={p.text}" for p in self.parameters.parameters())
        title = f"{self.name}: {self.summary}\n{settings}"
        work.file(".spice").write_text(spice_text(self.netlist, title), encoding="utf-8")
        work.file(".cdl").write_text(cdl_text(self.netlist, title), encoding="utf-8")


@dataclass(frozen=True)
class GivenLayout:
    """A user's finished layout and its netlist, both read."""

    layout: LayoutFile
    schematic: Schematic
    netlist_path: Path

    parameters = None
    mirrored = ()
    result_files = SIMULATE_FILES

    @classmethod
    def of(cls, files: LayoutFiles, changes: Mapping[str, object] | None) -> Self:
        if changes:
            raise InputError(f"{next(iter(changes))}: a finished layout has no parameters")
        layout = LayoutFile(files.layout, files.top)
        return cls(layout, read_schematic(files.netlist, layout.name), Path(files.netlist))

    @property
    def name(self) -> str:
        return self.layout.file_name

    @property
    def top(self) -> str:
        return self.layout.name

    @property
    def summary(self) -> str:
        return f"{self.layout.path.name} against {self.netlist_path.name}."

    @property
    def netlist(self) -> Netlist:
        return self.schematic.netlist

    @property
    def ports(self) -> tuple[str, ...]:
        return ports_with_globals(self.schematic, [label.text for label in self.layout.labels()])

    @property
    def identity(self) -> object:
        """All that the checks and the extraction depend on, apart from our own code."""
        schematic = self.schematic
        return (
            file_digest(self.layout.path),
            self.layout.name,
            verify_macros(self.layout),
            schematic.netlist,
            schematic.port_nets,
            sorted(schematic.global_nets),
            schematic.obstacles,
            schematic.values,
            schematic.volts,
            schematic.notes,
        )

    def open(self, work: Workspace, progress: Progress) -> tuple[Path, Schematic]:
        """Return the layout's path and the schematic. The user's files stay where they are."""
        return self.layout.path, self.schematic


def ports_with_globals(schematic: Schematic, labels: list[str]) -> tuple[str, ...]:
    """Return the netlist's ports, and then each global net that has a label in the layout."""
    labelled = {name_key(text) for text in labels}
    further = schematic.global_nets - set(schematic.port_nets.values())
    return (*schematic.netlist.ports, *sorted(n for n in further if name_key(n) in labelled))
