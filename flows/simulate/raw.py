"""Reading ngspice's binary result files."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Vectors = dict[str, NDArray[Any]]
type Results = dict[str, Vectors]  # by analysis


def read_raw(data: bytes) -> Vectors:
    """Return the vectors of a `.raw` file. Raises ValueError if it is damaged.

    The voltage v(out) is named `out`. The current i(vsupply) is named `vsupply#branch`, and also
    `vsupply` unless a node has that name.
    """
    header_bytes, separator, body = data.partition(b"Binary:\n")
    header = header_bytes.decode("latin-1")
    names = re.findall(r"^\t\d+\t(\S+)", header, re.MULTILINE)
    points_line = re.search(r"^No\. Points: *(\d+)", header, re.MULTILINE)
    points = int(points_line[1]) if points_line else 0
    if not (separator and names and points):
        raise ValueError("it holds no data")
    number_type = complex if "Flags: complex" in header else float
    table = np.frombuffer(body, number_type).reshape(points, len(names))
    vectors: Vectors = {}
    for name, column in zip(names, table.T, strict=True):
        bare_name = re.sub(r"^[vi]\((.*)\)$|#branch$", r"\1", name)
        if name.startswith("i(") or name.endswith("#branch"):
            vectors.setdefault(bare_name, column)
            vectors[f"{bare_name}#branch"] = column
        else:
            vectors[bare_name] = column.real if bare_name == "frequency" else column
    return vectors
