"""The installed PDK, whose runsets and models are the authority."""

import os
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.flows.verify.runset import klayout_program

VARIANT = "gf180mcuD"
# What the foundry's own launchers pass for this variant.
PROCESS_SWITCHES = {"metal_top": "11K", "metal_level": "5LM", "mim_option": "B"}
_HOW_TO_INSTALL = "Install it with `ciel enable --pdk-family gf180mcu VERSION`, and set PDK_ROOT."
_NOT_CHAPTERS = ("main", "tail", "layers_def", "antenna", "density")


@dataclass(frozen=True)
class FoundryPdk:
    folder: Path
    purpose: str = "sign-off"

    @classmethod
    def from_environment(cls, purpose: str = "sign-off") -> "FoundryPdk":
        root = os.environ.get("PDK_ROOT")
        if not root:
            raise MissingToolError(f"{purpose} needs the {VARIANT} PDK. {_HOW_TO_INSTALL}")
        return cls(Path(root).expanduser().resolve() / VARIANT, purpose)

    @property
    def lvs_runset(self) -> Path:
        return self._file("libs.tech/klayout/tech/lvs/gf180mcu.lvs")

    @property
    def model_folder(self) -> Path:
        self._file("libs.tech/ngspice/design.ngspice")
        return self._file("libs.tech/ngspice/sm141064.ngspice").parent

    def library_layout(self, name: str) -> Path:
        oasis = self.folder / f"libs.ref/{name}/gds/{name}.oas"
        return oasis if oasis.is_file() else self._file(f"libs.ref/{name}/gds/{name}.gds")

    def library_netlist(self, name: str) -> Path:
        return self._file(f"libs.ref/{name}/spice/{name}.spice")

    def drc_deck(self, name: str) -> Path:
        return self._file(f"libs.tech/klayout/tech/drc/rule_decks/{name}.drc")

    def assemble_drc(self, folder: Path) -> Path:
        """The main runset is shipped as chapters, to be joined between a head and a tail."""
        head, tail = self.drc_deck("main"), self.drc_deck("tail")
        chapters = sorted(p for p in head.parent.glob("*.drc") if p.stem not in _NOT_CHAPTERS)
        for essential in ("comp", "poly2", "contact", "metal1", "via1", "geom"):
            self.drc_deck(essential)
        (folder / "layers_def.drc").write_bytes(self.drc_deck("layers_def").read_bytes())
        joined = folder / "main.drc"
        joined.write_bytes(b"\n".join(part.read_bytes() for part in (head, *chapters, tail)))
        return joined

    def _file(self, relative: str) -> Path:
        path = self.folder / relative
        if not path.is_file():
            raise MissingToolError(
                f"{self.purpose} needs {path}, which is missing. {_HOW_TO_INSTALL}"
            )
        return path


def signoff_pdk(signoff: bool) -> FoundryPdk | None:
    """Refuses a missing PDK or `klayout` before any work is done."""
    if not signoff:
        return None
    pdk = FoundryPdk.from_environment()
    klayout_program()
    return pdk
