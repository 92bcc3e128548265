"""Drawing small layouts by hand, building library cells to files, and damaging either."""

from dataclasses import dataclass
from pathlib import Path

import klayout.db as kdb

from ecg2gds.flows import Status, run_drc, run_lvs
from ecg2gds.flows.formats.spice.writer import spice_text


def _box(sides):
    return sides[0] if len(sides) == 1 else kdb.DBox(*sides)


class Sketch:
    """A flat layout in µm: empty, or read from a file."""

    def __init__(self, path=None, name="top"):
        self.layout = kdb.Layout()
        if path is None:
            self.cell = self.layout.create_cell(name)
        else:
            self.layout.read(str(path))
            self.cell = self.layout.top_cell()
            own = {index: list(self._texts(index)) for index in self.layout.layer_indexes()}
            self.cell.flatten(True)
            for index, texts in own.items():
                self.cell.shapes(index).clear(kdb.Shapes.STexts)
                for text in texts:
                    self.cell.shapes(index).insert(text)

    def _texts(self, index):
        return (shape.text for shape in self.cell.shapes(index).each(kdb.Shapes.STexts))

    def shapes(self, layer):
        return self.cell.shapes(self.layout.layer(*layer.gds))

    def region(self, layer):
        return kdb.Region(self.cell.begin_shapes_rec(self.layout.layer(*layer.gds))).merged()

    def boxes(self, layer):
        return sorted(p.bbox().to_dtype(self.layout.dbu) for p in self.region(layer).each())

    def add(self, layer, *sides):
        self.shapes(layer).insert(_box(sides))
        return self

    def erase(self, layer, *sides):
        rest = self.region(layer) - kdb.Region(_box(sides).to_itype(self.layout.dbu))
        self.shapes(layer).clear(kdb.Shapes.SRegions)
        self.shapes(layer).insert(rest)
        return self

    def label(self, layer, text, x, y):
        self.shapes(layer.label).insert(kdb.DText(text, x, y))
        return self

    def labels(self):
        every = (self.cell.shapes(index) for index in self.layout.layer_indexes())
        return [shape for shapes in every for shape in shapes.each(kdb.Shapes.STexts)]

    def rename(self, **new_names):
        for shape in self.labels():
            shape.text_string = new_names.get(shape.text_string, shape.text_string)
        return self

    def swap_labels(self, first, second):
        spelling = {shape.text_string.lower(): shape.text_string for shape in self.labels()}
        first, second = spelling[first.lower()], spelling[second.lower()]
        return self.rename(**{first: second, second: first})

    def position_of(self, text):
        point = next(s for s in self.labels() if s.text_string == text).text_dpos
        return point.x, point.y

    def save(self, path):
        self.layout.write(str(path))
        return path


@dataclass(frozen=True)
class Built:
    gds: Path
    spice: Path


def build(generator, folder, **changes):
    from ecg2gds.cells import write_gds

    built = Built(folder / f"{generator.name}.gds", folder / f"{generator.name}.spice")
    write_gds(generator(**changes), built.gds, generator.name)
    built.spice.write_text(spice_text(generator.netlist(**changes), generator.name))
    return built


def assert_clean(built):
    drc, lvs = run_drc(built.gds), run_lvs(built.gds, built.spice)
    assert drc.status is Status.PASS, [*map(str, drc.violations[:5]), *drc.unchecked]
    assert lvs.status is Status.PASS, [*map(str, lvs.differences[:5]), *lvs.unchecked]
