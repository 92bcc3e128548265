"""ngspice's binary result files."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Vectors = dict[str, NDArray[Any]]
type Results = dict[str, Vectors]  # by analysis


def read_raw(data: bytes) -> Vectors:
    """By bare name: `out` for v(out), `vsupply` for its current. Raises ValueError if damaged."""
    header, found, body = data.partition(b"Binary:\n")
    text = header.decode("latin-1")
    names = re.findall(r"^\t\d+\t(\S+)", text, re.MULTILINE)
    points = re.search(r"^No\. Points: *(\d+)", text, re.MULTILINE)
    if not (found and names and points and int(points[1])):
        raise ValueError("it holds no data")
    is_complex = "Flags: complex" in text
    table = np.frombuffer(body, complex if is_complex else float).reshape(
        int(points[1]), len(names)
    )
    bare = (re.sub(r"^[vi]\((.*)\)$|#branch$", r"\1", name) for name in names)
    return {
        name: column.real if name == "frequency" else column
        for name, column in zip(bare, table.T, strict=True)
    }
