"""Phrases that the messages of DRC, LVS and the precheck share."""

from collections.abc import Sequence

from ecg2gds.pdk.layers import DBU_UM

USE_THE_RUNSET = "have the foundry's runset judge it with --signoff"


def position(x_nm: float, y_nm: float) -> str:
    """A point as messages give it, in µm: "(12.4, 30.1)"."""
    return f"({x_nm * DBU_UM:z.6g}, {y_nm * DBU_UM:z.6g})"


def more_places(count: int) -> str:
    """The words that follow a position if the same was found at `count` other places."""
    if count == 0:
        return ""
    return " and 1 more place" if count == 1 else f" and {count} more places"


def short_list(names: Sequence[str], most: int = 8) -> str:
    """The first few names and a count of the rest: "a, b, c and 5 more"."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
