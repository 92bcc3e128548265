"""What reading a netlist has to say, with each cause said once however often it occurs."""

from collections import defaultdict


class Remarks:
    """Sentences about elements. In a sentence, `{}` stands for the elements that it is true of."""

    def __init__(self) -> None:
        self._elements: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def add(self, sentence: str, element: str, origin: str) -> None:
        self._elements[sentence].append((element, origin))

    def sentences(self) -> tuple[str, ...]:
        found = []
        for sentence, elements in self._elements.items():
            name, origin = elements[0]
            subject = f"{name} at {origin}"
            if len(elements) > 1:
                subject += f" (and {len(elements) - 1} more)"
            found.append(sentence.replace("{}", subject, 1))
        return (*found,)
