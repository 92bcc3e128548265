"""The arguments and options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ecg2gds.flows.errors import InputError

Name = Annotated[str, Argument(help="A cell or front end; see `ecg2gds list`.", show_default=False)]
Layout = Annotated[Path, Argument(help="A GDS or OASIS file.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Set a parameter; repeatable. Takes SI prefixes: 20p."
    ),
]
Config = Annotated[Path | None, Option(metavar="FILE.toml", help="Read parameters from a file.")]
Out = Annotated[Path, Option(metavar="DIR", help="Files go to DIR/NAME/.")]
Top = Annotated[str | None, Option(metavar="CELL", help="The cell to check, if there are several.")]
Json = Annotated[
    Path | None, Option("--json", metavar="FILE", help="Also write the result as JSON.")
]
Junit = Annotated[Path | None, Option(metavar="FILE", help="Also write the result as JUnit XML.")]

Signoff = Annotated[
    bool, Option("--signoff", help="Also use the foundry's runsets and models from $PDK_ROOT.")
]
RunsetTimeout = Annotated[
    float, Option("--timeout", metavar="SECONDS", min=0.001, max=1e7, help="Limit for one runset.")
]

Corners = Annotated[bool, Option("--corners", help="Also sweep process, temperature and supply.")]
MonteCarlo = Annotated[
    int, Option(metavar="N", help="Also simulate N random dies.", show_default=False)
]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same result.")]
Keep = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Keep a corner's or run's decks, as ss_0C_low or run_7."),
]
Baseline = Annotated[
    Path | None, Option(metavar="metrics.json", help="Fail if a metric is worse than there.")
]
Tolerance = Annotated[
    list[str] | None,
    Option(
        metavar="[METRIC=]X[%]", help="How much worse it may be; repeatable.", show_default="2%"
    ),
]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Parallel simulations.", show_default="all cores")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Simulate on a dask.distributed cluster.")
]
Timeout = Annotated[float, Option(metavar="SECONDS", help="Limit for one simulation.")]

DEFAULT_OUT = Path("gds_out")


def key_values(option: str, texts: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"{option} {text}: expected key=value")
        pairs[key.strip()] = value.strip()
    return pairs
