"""The installed PDK, whose runsets and models are the authority."""

import os
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.pdk.runsets import VARIANT

_HOW_TO_INSTALL = "Install it with `ciel enable --pdk-family gf180mcu VERSION`, and set PDK_ROOT."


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

    def _file(self, relative: str) -> Path:
        path = self.folder / relative
        if not path.is_file():
            raise MissingToolError(
                f"{self.purpose} needs {path}, which is missing. {_HOW_TO_INSTALL}"
            )
        return path
