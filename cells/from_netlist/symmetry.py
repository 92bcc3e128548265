"""Finding the two symmetric halves of a circuit, from a differential pair outward."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from ecg2gds.cells.from_netlist.elements import Element
from ecg2gds.cells.from_netlist.matching import Match, groups_alike, type_and_size


@dataclass
class Symmetry:
    """The nets and the transistors that correspond to each other in the two halves."""

    image: dict[str, str] = field(default_factory=dict)  # from a net of either half to the other's
    twins: list[tuple[Element, Element]] = field(default_factory=list)  # each left, then right

    def image_of(self, net: str) -> str:
        """Return a net's counterpart. A net that belongs to neither half is its own."""
        return self.image.get(net, net)

    def are_images(self, first: Element, second: Element) -> bool:
        """Tell whether each net of one transistor is the image of the other's.

        That is not so for twins that share a gate on one half, as those of a mirror load do.
        """
        return tuple(map(self.image_of, first.nets)) == second.nets


def find_symmetry(pair: Match, fets: Sequence[Element], supplies: Collection[str]) -> Symmetry:
    """Starting from a pair, find equal transistors among `fets` whose nets mirror each other."""
    left, right = pair.drawn
    halves = _Halves(on_axis={*supplies, left.source})
    single = [fet for fet in fets if fet not in pair.members and not fet.is_dummy]
    is_growing = halves.add_twins(left, right, is_seed=True)
    while is_growing:
        is_growing = False
        for group in groups_alike(single, lambda fet: (type_and_size(fet), fet.w_nm)):
            for first, second in combinations(group, 2):
                if first not in single or second not in single:
                    continue
                if halves.add_twins(first, second) or halves.add_twins(first, second.swapped()):
                    single.remove(first)
                    single.remove(second)
                    is_growing = True
    return halves.symmetry


@dataclass
class _Halves:
    """A symmetry while it is being found."""

    on_axis: set[str]  # the nets that both halves share, which can have no other image
    on_left: set[str] = field(default_factory=set)
    symmetry: Symmetry = field(default_factory=Symmetry)

    def add_twins(self, first: Element, second: Element, *, is_seed: bool = False) -> bool:
        """Record two transistors as twins, if that fits what is known. Tell whether it does."""
        known = self.symmetry.image
        terminals = list(zip(first.nets, second.nets, strict=True))
        differing = [(net, other) for net, other in terminals if net != other]
        image = self._image_with(differing)
        if image is None or not _may_be_twins(first, second, image):
            return False
        if not is_seed and not any(net in known for net, _ in differing):
            return False  # they are not connected to the halves found so far

        if self._is_right_twin(first, second):
            first, second = second, first
        for net in first.nets:
            is_new = net in image and net not in known
            if is_new and image[net] not in self.on_left:
                self.on_left.add(net)
        self.on_axis.update(net for net, other in terminals if net == other and net not in image)
        self.symmetry.image = image
        self.symmetry.twins.append((first, second))
        return True

    def _is_right_twin(self, fet: Element, twin: Element) -> bool:
        """Tell by its first net that is known to be on one side whether `fet` lies on the right."""
        terminals = ((fet.drain, twin.drain), (fet.source, twin.source), (fet.gate, twin.gate))
        sided = [net for net, other in terminals if net != other and net in self.symmetry.image]
        return bool(sided) and sided[0] not in self.on_left

    def _image_with(self, pairs: Sequence[tuple[str, str]]) -> dict[str, str] | None:
        """Return the known images with these pairs of nets added, or None if they conflict."""
        image = dict(self.symmetry.image)
        for net, other in pairs:
            if net in self.on_axis or other in self.on_axis:
                return None
            if image.get(net, other) != other or image.get(other, net) != net:
                return None
            image[net] = other
            image[other] = net
        return image


def _may_be_twins(first: Element, second: Element, image: dict[str, str]) -> bool:
    """Refuse transistors that lie antiparallel, or that share a net of one half.

    Only a gate may be shared in that way, as it is in a mirror load.
    """
    if first.drain == second.source and first.source == second.drain:
        return False
    other_terminals = [
        (first.drain, second.drain),
        (first.source, second.source),
        (first.bulk, second.bulk),
    ]
    return not any(net == other and net in image for net, other in other_terminals)
