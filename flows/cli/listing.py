"""The `list` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from ecg2gds.flows.cli.terminal import say, show_table

if TYPE_CHECKING:
    from ecg2gds.flows.study.design import Design

# The imports inside the functions keep `drc`, `lvs` and `extract` quick to start.


def list_designs(
    name: Annotated[
        str | None, Argument(help="Show this design: a name, FILE.py or FILE.py:NAME.")
    ] = None,
) -> None:
    """List the library's designs or those of a file, or show the parameters of one."""
    if name is None:
        _show_library()
        return
    from ecg2gds.flows.designs.loading import load_design, split_file_and_name

    path, name_in_file = split_file_and_name(name)
    if path and not name_in_file:
        _show_file(path)
    else:
        _show_design(load_design(name))


def _show_library() -> None:
    from ecg2gds.cells.library import LIBRARY

    rows = [
        (generator.name, kind, generator.summary)
        for kind, generators in LIBRARY.items()
        for generator in generators
    ]
    show_table(("name", "kind", "what it is"), rows)


def _show_file(path: Path) -> None:
    """Show what a file offers, and in full the design that the file's name alone stands for."""
    from ecg2gds.flows.designs.loading import designs_in_file, load_design, obvious_designs

    offered = designs_in_file(path)
    if len(offered) > 1:
        rows = [(f"{path}:{key}", _summary(load_design(each))) for key, each in offered.items()]
        show_table(("name", "what it is"), rows)
    obvious = set(obvious_designs(offered, path).values())
    if len(obvious) == 1:
        _show_design(load_design(obvious.pop()))


def _summary(design: "Design") -> str:
    from ecg2gds.flows.study.design import LayoutFiles

    if isinstance(design.generator, LayoutFiles):
        return f"The finished layout {design.generator.layout}."
    return design.generator.summary


def _show_design(design: "Design") -> None:
    from ecg2gds.flows.study.options import StudyOptions
    from ecg2gds.flows.study.resolved_design import ResolvedDesign

    resolved = ResolvedDesign.of(design, None, StudyOptions())
    say(f"{resolved.name}: {_summary(design)}")
    say(f"ports: {' '.join(resolved.source.ports)}")
    if limits := resolved.setup.spec.limits:
        say("limits: ", ", ".join(f"{limit.metric} {limit}" for limit in limits))
    if parameters := resolved.source.parameters:
        rows = [
            (p.name, f"{p.text} {p.unit}", p.allowed, p.description)
            for p in parameters.parameters()
        ]
        show_table(("parameter", "default", "range", "meaning"), rows)
