"""Finding runsets, models and library cells in the PDK that is installed at `$PDK_ROOT`."""

import os
from dataclasses import dataclass
from pathlib import Path

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.pdk.runsets import VARIANT

_HOW_TO_INSTALL = "Install it with `ciel enable --pdk-family gf180mcu VERSION`, and set PDK_ROOT."


@dataclass(frozen=True)
class FoundryPdk:
    """An installed PDK. Asking for a file that it lacks raises MissingToolError.

    `purpose` says what needs the PDK, and is the subject of that error's message.
    """

    folder: Path
    purpose: str = "sign-off"

    @classmethod
    def from_environment(cls, purpose: str = "sign-off") -> "FoundryPdk":
        """Return the PDK at `$PDK_ROOT`."""
        root = os.environ.get("PDK_ROOT")
        if not root:
            raise MissingToolError(f"{purpose} needs the {VARIANT} PDK. {_HOW_TO_INSTALL}")
        return cls(Path(root).expanduser().resolve() / VARIANT, purpose)

    @property
    def lvs_runset(self) -> Path:
        return self._required_file("libs.tech/klayout/tech/lvs/gf180mcu.lvs")

    @property
    def model_folder(self) -> Path:
        """The folder of the ngspice models, which must hold both of their files."""
        self._required_file("libs.tech/ngspice/design.ngspice")
        return self._required_file("libs.tech/ngspice/sm141064.ngspice").parent

    def library_layout(self, name: str) -> Path:
        """Return the layout file of a cell library: OASIS if there is one, or else GDS."""
        oasis = self.folder / f"libs.ref/{name}/gds/{name}.oas"
        return oasis if oasis.is_file() else self._required_file(f"libs.ref/{name}/gds/{name}.gds")

    def library_netlist(self, name: str) -> Path:
        return self._required_file(f"libs.ref/{name}/spice/{name}.spice")

    def _required_file(self, relative: str) -> Path:
        path = self.folder / relative
        if not path.is_file():
            raise MissingToolError(
                f"{self.purpose} needs {path}, which is missing. {_HOW_TO_INSTALL}"
            )
        return path
