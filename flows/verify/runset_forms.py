"""The three forms that the PDK's DRC runset has had, and the runs that each takes."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from ecg2gds.flows.errors import MissingToolError
from ecg2gds.pdk import runsets

_NOT_CHAPTERS = ("main", "tail", "layers_def", "antenna", "density")
_ESSENTIAL_CHAPTERS = ("comp", "poly2", "contact", "metal1", "via1", "geom")


@dataclass(frozen=True)
class Run:
    """One start of KLayout. `name` is that of its log and its report."""

    name: str
    script: Path
    switches: dict[str, str] = field(default_factory=dict)
    may_report_no_rule: bool = False  # a density runset names a rule only if it is broken
    is_advisory: bool = False  # all that it finds is a note
    noted_rules: dict[str, str] = field(default_factory=dict)  # these are notes, and why


class DrcRunset:
    """The runset in a PDK's folder. A form that is unknown or lacks a file is refused at once."""

    def __init__(self, pdk_folder: Path) -> None:
        self.folder = pdk_folder / runsets.DRC_FOLDER
        self._decks, self._top = self.folder / "rule_decks", self.folder / "gf180mcu.drc"
        self._selects_decks = self._top.is_file() and any(self._decks.glob("*.rb"))
        if self._selects_decks:
            if not re.search(r"\$decks\b|(?<!\w)decks: ", self._options_text()):
                raise MissingToolError(
                    f"{self._top} takes no `decks` switch, so there is no telling which rules it "
                    "would check. Install the PDK release that the shuttle names."
                )
            return
        needed = ["antenna", "density"]
        if not self._top.is_file():
            needed = ["main", "tail", "layers_def", *_ESSENTIAL_CHAPTERS, *needed]
        for path in map(self._deck, needed):
            if not path.is_file():
                raise MissingToolError(
                    f"sign-off needs {path}, which is missing, or gf180mcu.drc with its .rb decks. "
                    "Install the PDK with `ciel enable --pdk-family gf180mcu VERSION`."
                )

    def sources(self) -> list[Path]:
        """Every file that a run may read."""
        found = (path for place in (self.folder, self._decks) for path in place.glob("*"))
        return sorted(path for path in found if path.suffix in (".drc", ".rb") and path.is_file())

    def runs(self, work_folder: Path, *, density: bool) -> list[Run]:
        """With `density`, the layout is a whole die."""
        noted = runsets.NOT_RUN_BY_THE_SHUTTLE | ({} if density else runsets.RULES_OF_A_DIE)
        if self._selects_decks:
            main, antenna, coverage, under_pads = map(
                self._selecting,
                (
                    runsets.MAIN_DECKS,
                    runsets.ANTENNA_DECKS,
                    runsets.DENSITY_DECKS,
                    runsets.UNDER_PAD_DECKS,
                ),
            )
            found = [
                Run("main", self._top, main, noted_rules=noted),
                Run("antenna", self._top, antenna),
            ]
            if (self._decks / f"{runsets.UNDER_PAD_DECKS}.rb").is_file():
                found.append(Run("under_pads", self._top, under_pads, is_advisory=True))
            of_density = Run("density", self._top, coverage, may_report_no_rule=True)
        else:
            if self._top.is_file():
                script, switches = self._top, runsets.RULE_GROUPS_OF_2026 | {"run_mode": "deep"}
            else:
                script, switches = self._joined(work_folder), runsets.RULE_GROUPS
            found = [
                Run("main", script, switches, noted_rules=noted),
                Run("antenna", self._deck("antenna"), switches),
            ]
            of_density = Run("density", self._deck("density"), switches, may_report_no_rule=True)
        return [*found, of_density] if density else found

    def _selecting(self, decks: str) -> dict[str, str]:
        # The first releases of this form knew the variant only by its letter.
        options = self._options_text()
        is_by_letter = "'D' =>" in options and not re.search(r"gf180mcu(?![._]drc)", options)
        return {
            "decks": decks,
            "variant": runsets.VARIANT[-1] if is_by_letter else runsets.VARIANT,
            "run_mode": "deep",
            "workers": "1",
            "threads": str(os.cpu_count() or 1),
        }

    def _options_text(self) -> str:
        files = (self._top, self.folder / "options.rb")
        return "".join(path.read_text("utf-8", "replace") for path in files if path.is_file())

    def _joined(self, work_folder: Path) -> Path:
        """The oldest form is shipped as chapters, to be joined between a head and a tail."""
        chapters = sorted(p for p in self._decks.glob("*.drc") if p.stem not in _NOT_CHAPTERS)
        parts = (self._deck("main"), *chapters, self._deck("tail"))
        (work_folder / "layers_def.drc").write_bytes(self._deck("layers_def").read_bytes())
        joined = work_folder / "main.drc"
        joined.write_bytes(b"\n".join(part.read_bytes() for part in parts))
        return joined

    def _deck(self, name: str) -> Path:
        return self._decks / f"{name}.drc"
