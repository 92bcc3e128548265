"""From parameters to a layout file and a schematic netlist."""

from collections.abc import Mapping
from pathlib import Path

from ecg2gds.flows.designs.loading import DesignSource, load_design
from ecg2gds.flows.errors import InputError
from ecg2gds.flows.runtime.workspace import DEFAULT_OUT, RUN_FILES, workspace
from ecg2gds.flows.study.committed_layout import warn_if_replacing_committed
from ecg2gds.flows.study.design import LayoutFiles
from ecg2gds.flows.study.layout_source import GeneratedLayout


def build_design(
    name: DesignSource,
    parameters: Mapping[str, object] | None = None,
    *,
    out: str | Path = DEFAULT_OUT,
) -> Path:
    """Write `NAME.gds`, `NAME.spice` and `NAME.cdl`, unchecked, and return their folder.

    `name` is a `Design`, a generator, the name of a library design, `FILE.py` or `FILE.py:NAME`.
    """
    generator = load_design(name).generator
    if isinstance(generator, LayoutFiles):
        raise InputError(f"{generator.layout} is a finished layout, so there is nothing to build")
    source = GeneratedLayout.of(generator, parameters)
    with workspace(out, source.name) as work:
        source.write_views(work)
        warn_if_replacing_committed(work)
        work.publish(RUN_FILES, keep_if_unchanged=True)
    return work.folder
