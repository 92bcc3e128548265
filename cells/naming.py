"""Names for GDS cells that do not change from run to run."""

import hashlib


def stable_name(stem: str, *identity: object) -> str:
    """Return `stem` followed by a short hash of the text of `identity`, in 32 characters at most.

    The name ends up in the GDS file. Renaming a class or a field whose `repr` is part of
    `identity` therefore changes the bytes of every layout that holds the cell.
    """
    digest = hashlib.sha256(" ".join(map(str, identity)).encode()).hexdigest()
    return f"{stem[:23]}_{digest[:8]}"
