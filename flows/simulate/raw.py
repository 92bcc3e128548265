"""ngspice's binary result files."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Vectors = dict[str, NDArray[Any]]
type Results = dict[str, Vectors]  # by analysis


def read_raw(data: bytes) -> Vectors:
    """By bare name: `out` for v(out), and `vsupply` or `vsupply#branch` for a current.

    Raises ValueError if damaged.
    """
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
    vectors: Vectors = {}
    for name, column in zip(names, table.T, strict=True):
        bare = re.sub(r"^[vi]\((.*)\)$|#branch$", r"\1", name)
        if name.startswith("i(") or name.endswith("#branch"):
            vectors.setdefault(bare, column)  # a node of the same name comes first
            vectors[f"{bare}#branch"] = column
        else:
            vectors[bare] = column.real if bare == "frequency" else column
    return vectors
