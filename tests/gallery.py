"""Redraws the pictures in docs/images: `make gallery`."""

import tempfile
from pathlib import Path

from PIL import Image

from ecg2gds.cells.library import LIBRARY
from ecg2gds.flows import build_design, layout_netlist
from ecg2gds.flows.formats.layout_file import LayoutFile
from ecg2gds.flows.report.picture import write_picture

IMAGES = Path(__file__).parents[1] / "docs/images"


def save(gds, name, side_px):
    write_picture(LayoutFile(gds), gds.with_suffix(".png"))
    picture = Image.open(gds.with_suffix(".png")).convert("RGB")
    picture.thumbnail((side_px, side_px), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
        IMAGES / f"{name}.png", optimize=True
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        for kind, generators in LIBRARY.items():
            for name in (generator.name for generator in generators):
                side_px = 1500 if kind == "front end" else 800
                save(build_design(name, out=out) / f"{name}.gds", name, side_px)
        example = build_design(IMAGES.parents[1] / "examples/dc_coupled.py", out=out)
        save(example / "dc_coupled.gds", "dc_coupled", 1200)
        save(
            layout_netlist(Path(__file__).parent / "formats/ota.spice", out=out).gds, "layout", 900
        )
