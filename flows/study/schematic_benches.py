"""The schematic's side of a study, which need not wait for the layout."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ecg2gds.flows.benches.bench import DeviceUnderTest
from ecg2gds.flows.benches.device_under_test import with_lumped
from ecg2gds.flows.benches.net_names import with_flat_names
from ecg2gds.flows.benches.running import measure_all
from ecg2gds.flows.extract.lumped import lumped
from ecg2gds.flows.extract.parasitics import Parasitics
from ecg2gds.flows.runtime.cache import Cache
from ecg2gds.flows.runtime.forked import on_idle_cores
from ecg2gds.flows.runtime.watchdog import watched_process_group
from ecg2gds.flows.simulate.deck import Settings
from ecg2gds.flows.simulate.ngspice import Ngspice
from ecg2gds.flows.simulate.simulator import Simulator
from ecg2gds.flows.study.layout_source import GeneratedLayout
from ecg2gds.flows.study.options import StudyOptions
from ecg2gds.flows.study.resolved_design import ResolvedDesign


def schematic_under_test(design: ResolvedDesign, schematic: Parasitics) -> DeviceUnderTest:
    return with_lumped(schematic, lumped(schematic), f"{design.name}, its schematic flattened")


@contextmanager
def simulating_ahead(
    design: ResolvedDesign, options: StudyOptions, settings: Settings
) -> Iterator[Callable[[], None]]:
    """Run the schematic's benches into the cache, while the caller draws and checks the layout.

    Yields a function that waits for them. Only a generated front end gets this. A given netlist
    takes its names from the extraction, and the benches of a small block take no time.
    """
    is_generated = isinstance(design.source, GeneratedLayout)
    if not (is_generated and design.setup.pins.electrodes) or options.scheduler:
        yield lambda: None
        return
    cache = Cache(options.out)

    def simulate() -> None:
        simulator = Simulator(Ngspice(options.timeout_s), cache, options.jobs)
        folder = watched_process_group().scratch_folder
        (schematic,) = with_flat_names(Parasitics(design.source.netlist, (), (), {}))
        dut = schematic_under_test(design, schematic)
        plan = design.setup.plan(
            schematic.netlist, design.setup.survey(dut, simulator, settings, folder)
        )
        measure_all(plan, {"schematic": dut}, simulator, folder, settings)

    with on_idle_cores(simulate) as wait:
        yield wait
