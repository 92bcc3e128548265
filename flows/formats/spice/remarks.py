"""Collecting remarks about a netlist's elements, so that each is made only once."""

from collections import defaultdict


class Remarks:
    """Remarks such as "is an ideal resistor", each with the elements that it is true of."""

    def __init__(self) -> None:
        self._subjects: dict[str, list[str]] = defaultdict(list)

    def add(self, remark: str, element: str, origin: str) -> None:
        """Record a remark, which is a sentence without its subject. `origin` is a file and line."""
        self._subjects[remark].append(f"{element} at {origin}")

    def sentences(self) -> tuple[str, ...]:
        """Return one sentence for each remark. It names the first element and counts the others."""
        sentences = []
        for remark, (first, *others) in self._subjects.items():
            subject = f"{first} (and {len(others)} more)" if others else first
            sentences.append(f"{subject} {remark}")
        return tuple(sentences)
