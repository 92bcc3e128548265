"""All that is read from a layout file: the checks, the parasitics and the pictures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from ecg2gds.cells.netlist import Netlist
from ecg2gds.flows.benches.bench import Plan
from ecg2gds.flows.extract.extraction import extract, extracted_text
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.flows.extract.parasitics import GROUND, Parasitics, spice_name
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.formats.spice.cards import name_key
from ecg2gds.flows.formats.spice.schematic import Schematic
from ecg2gds.flows.report.picture import write_picture
from ecg2gds.flows.report.viewer import viewer_data
from ecg2gds.flows.runtime.cache import file_digest
from ecg2gds.flows.runtime.foundry_pdk import FoundryPdk
from ecg2gds.flows.runtime.progress import Progress
from ecg2gds.flows.runtime.workspace import Workspace
from ecg2gds.flows.status import Status
from ecg2gds.flows.study.checks import check_both
from ecg2gds.flows.study.options import Block
from ecg2gds.flows.verify.difference import LvsResult
from ecg2gds.flows.verify.layout_circuit import LayoutCircuit
from ecg2gds.flows.verify.substrate import loose_substrate_nets
from ecg2gds.flows.verify.violation import DrcResult


@dataclass(frozen=True)
class Netlists:
    schematic: Parasitics
    extracted: Parasitics
    simulated: Parasitics  # the same, or as far reduced as the plan allows
    lumped: Parasitics

    @classmethod
    def of(cls, schematic: Parasitics, extracted: Parasitics, plan: Plan) -> Self:
        simulated = (
            lumped(extracted, plan.lumping_ohm, plan.teraohm_nets)
            if plan.lumping_ohm
            else extracted
        )
        return cls(schematic, extracted, simulated, lumped(simulated))


@dataclass(frozen=True)
class Inspection:
    """Only a layout that passes both checks has `netlists`."""

    drc: DrcResult
    lvs: LvsResult
    size_um: tuple[float, float]
    ports: tuple[str, ...]
    gds_sha256: str
    viewer: Mapping[str, object]
    netlists: Netlists | None


def inspect(
    block: Block, work: Workspace, pdk: FoundryPdk | None, progress: Progress
) -> Inspection:
    """The layout and schematic are read from their files, as a stranger's would be."""
    path, schematic = block.open(work)
    progress("checking design rules, and comparing with the schematic")
    layout = LayoutFile(path, block.top)
    circuit, netlists = LayoutCircuit(layout), None
    drc, lvs, net_names = check_both(circuit, schematic, work, pdk)
    if drc.status is lvs.status is Status.PASS:
        progress("extracting parasitics")
        labels, own = {name_key(text) for text, _ in circuit.pins}, {*schematic.port_nets.values()}
        further = sorted(net for net in schematic.global_nets - own if name_key(net) in labels)
        extracted = extract(circuit, (*schematic.netlist.ports, *further), net_names=net_names)
        work.file(".pex.spice").write_text(extracted_text(extracted), encoding="utf-8")
        substrate = net_names.get(circuit.substrate_net)
        before = (
            Parasitics(block.netlist, (), (), {})
            if block.netlist
            else _like_extracted(schematic, extracted, substrate)
        )
        netlists = Netlists.of(before, extracted, block.planner(1))
    write_picture(layout, work.file(".png"))
    ports = schematic.netlist.ports
    return Inspection(
        drc, lvs, layout.size_um, ports, file_digest(path), viewer_data(layout), netlists
    )


def _like_extracted(
    schematic: Schematic, extracted: Parasitics, substrate: str | None
) -> Parasitics:
    """The flat schematic, with the extracted netlist's ports and names that ngspice takes."""
    ports = extracted.netlist.ports
    names: dict[str, str] = {}
    for port, net in schematic.port_nets.items():
        names.setdefault(net, spice_name(port))
    names |= {net: spice_name(net) for net in schematic.global_nets if spice_name(net) in ports}
    home = names.get(substrate or "", GROUND)
    names |= dict.fromkeys(filter(None, (substrate, *loose_substrate_nets(schematic, names))), home)
    devices = (
        replace(
            d,
            name=f"{spice_name(d.name).replace('.', '_')}_{index}",
            nets=tuple(names.get(n) or spice_name(n) for n in d.nets),
        )
        for index, d in enumerate(schematic.netlist.devices)
    )
    links = ((spice_name(port), names[net], 0.0) for port, net in schematic.port_nets.items())
    netlist = Netlist(extracted.netlist.name, ports, (*devices,))
    return Parasitics(netlist, tuple(link for link in links if link[0] != link[1]), (), {})
