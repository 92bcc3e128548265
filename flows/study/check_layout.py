"""The first half of a study: check the layout's file, extract it and draw it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.extract.extraction import extract, extracted_text
from ecg2gds.flows.extract.node_names import GROUND, spice_name
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.extract.solutions import Solutions
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.report.picture import write_picture
from ecg2gds.flows.report.viewer import viewer_data
from ecg2gds.flows.runtime.cache import Cache, code_digest, digest, file_digest
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.progress import Progress
from ecg2gds.flows.runtime.workspace import Workspace
from ecg2gds.flows.status import Status
from ecg2gds.flows.study.checks import check_both
from ecg2gds.flows.study.layout_source import GeneratedLayout, GivenLayout, ports_with_globals
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.substrate import loose_substrate_nets
from ecg2gds.flows.verify.violation import DrcResult


class Netlists(NamedTuple):
    """A circuit before and after layout, with the same ports."""

    schematic: Parasitics
    extracted: Parasitics


@dataclass(frozen=True)
class CheckedLayout:
    """All that was read from a layout's file. Only one that passes both checks has `netlists`."""

    drc: DrcResult
    lvs: LvsResult
    size_um: tuple[float, float]
    ports: tuple[str, ...]
    gds_sha256: str
    viewer: Mapping[str, object]
    netlists: Netlists | None


def check_layout(
    source: GeneratedLayout | GivenLayout,
    path: Path,
    schematic: Schematic,
    work: Workspace,
    pdk: FoundryPdk | None,
    progress: Progress,
    cache: Cache,
) -> CheckedLayout:
    """Run DRC, LVS and extraction on the file at `path`, as on a stranger's."""
    progress("checking design rules, and comparing with the schematic")
    layout = LayoutFile(path, source.top)
    circuit = LayoutCircuit(layout)
    drc, lvs, net_names = check_both(circuit, schematic, work, pdk)
    netlists = None
    if drc.status is Status.PASS and lvs.status is Status.PASS:
        progress("extracting parasitics")
        ports = ports_with_globals(schematic, [text for text, _ in circuit.pins])
        # Each design keeps the solutions of its last extraction, whatever its parameters were.
        solutions_key = digest(code_digest(), "solutions", layout.name)
        solutions = cache.get(solutions_key) or Solutions()
        extracted = extract(circuit, ports, net_names=net_names, solutions=solutions)
        cache.put(solutions_key, solutions)
        work.file(".pex.spice").write_text(extracted_text(extracted), encoding="utf-8")
        if isinstance(source, GeneratedLayout):  # Its own netlist has junctions and plain names.
            before = Parasitics(source.netlist, (), (), {})
        else:
            before = _like_extracted(schematic, extracted, net_names.get(circuit.substrate_net))
        netlists = Netlists(before, extracted)
    write_picture(layout, work.file(".png"))
    return CheckedLayout(
        drc=drc,
        lvs=lvs,
        size_um=layout.size_um,
        ports=schematic.netlist.ports,
        gds_sha256=file_digest(path),
        viewer=viewer_data(layout),
        netlists=netlists,
    )


def _like_extracted(
    schematic: Schematic, extracted: Parasitics, substrate: str | None
) -> Parasitics:
    """Give the flat schematic the extracted netlist's ports, and names that ngspice takes."""
    ports = extracted.netlist.ports
    names: dict[str, str] = {}
    for port, net in schematic.port_nets.items():
        names.setdefault(net, spice_name(port))
    names |= {net: spice_name(net) for net in schematic.global_nets if spice_name(net) in ports}
    substrate_nets = list(loose_substrate_nets(schematic, names))
    if substrate:
        substrate_nets.append(substrate)
    names |= dict.fromkeys(substrate_nets, names.get(substrate or "", GROUND))
    devices = tuple(
        replace(
            device,
            name=f"{spice_name(device.name).replace('.', '_')}_{index}",
            nets=tuple(names.get(net) or spice_name(net) for net in device.nets),
        )
        for index, device in enumerate(schematic.netlist.devices)
    )
    # Where several ports are one net, a link of no resistance joins the others to the first.
    links = tuple(
        (spice_name(port), names[net], 0.0)
        for port, net in schematic.port_nets.items()
        if spice_name(port) != names[net]
    )
    return Parasitics(Netlist(extracted.netlist.name, ports, devices), links, (), {})
