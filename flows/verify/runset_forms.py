"""The three forms that the PDK's DRC runset has had, and the KLayout runs that each needs.

1. The oldest is a folder of chapters, which have to be joined into one script.
2. The next has that script ready as `gf180mcu.drc`, beside separate antenna and density scripts.
3. The newest has one `gf180mcu.drc` for everything, whose `decks` switch selects `.rb` decks.
"""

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
    """One run of a runset in KLayout. Its log and its report are named after `name`."""

    name: str
    script: Path
    switches: dict[str, str] = field(default_factory=dict)
    may_report_no_rule: bool = False  # a density runset names a rule only if it is broken
    is_advisory: bool = False  # all that it finds is a note
    noted_rules: dict[str, str] = field(default_factory=dict)  # rules that give notes, with why


class DrcRunset:
    """The DRC runset of an installed PDK.

    Raises MissingToolError if the runset is of an unknown form or lacks a file.
    """

    def __init__(self, pdk_folder: Path) -> None:
        self.folder = pdk_folder / runsets.DRC_FOLDER
        self._deck_folder = self.folder / "rule_decks"
        self._main_script = self.folder / "gf180mcu.drc"
        self._selects_decks = self._main_script.is_file() and any(self._deck_folder.glob("*.rb"))
        if self._selects_decks:
            self._require_decks_switch()
        else:
            self._require_deck_files()

    def sources(self) -> list[Path]:
        """Every file that a run may read."""
        files = [*self.folder.glob("*"), *self._deck_folder.glob("*")]
        return sorted(path for path in files if path.suffix in (".drc", ".rb") and path.is_file())

    def runs(self, work_folder: Path, *, density: bool) -> list[Run]:
        """The runs that check a layout. With `density`, the layout is taken as a whole die."""
        noted_rules = dict(runsets.NOT_RUN_BY_THE_SHUTTLE)
        if not density:
            noted_rules |= runsets.RULES_OF_A_DIE
        if self._selects_decks:
            return self._runs_of_selected_decks(noted_rules, density=density)
        return self._runs_of_separate_scripts(work_folder, noted_rules, density=density)

    def _require_decks_switch(self) -> None:
        if not re.search(r"\$decks\b|(?<!\w)decks: ", self._options_text()):
            raise MissingToolError(
                f"{self._main_script} takes no `decks` switch, so there is no telling which rules "
                "it would check. Install the PDK release that the shuttle names."
            )

    def _require_deck_files(self) -> None:
        needed = ["antenna", "density"]
        if not self._main_script.is_file():
            needed = ["main", "tail", "layers_def", *_ESSENTIAL_CHAPTERS, *needed]
        if missing := [path for path in map(self._deck, needed) if not path.is_file()]:
            raise MissingToolError(
                f"sign-off needs {missing[0]}, which is missing, or gf180mcu.drc with its .rb "
                "decks. Install the PDK with `ciel enable --pdk-family gf180mcu VERSION`."
            )

    def _runs_of_selected_decks(self, noted_rules: dict[str, str], *, density: bool) -> list[Run]:
        """The runs of the newest form."""
        script = self._main_script
        runs = [
            Run("main", script, self._switches_for(runsets.MAIN_DECKS), noted_rules=noted_rules),
            Run("antenna", script, self._switches_for(runsets.ANTENNA_DECKS)),
        ]
        if (self._deck_folder / f"{runsets.UNDER_PAD_DECKS}.rb").is_file():
            switches = self._switches_for(runsets.UNDER_PAD_DECKS)
            runs.append(Run("under_pads", script, switches, is_advisory=True))
        if density:
            switches = self._switches_for(runsets.DENSITY_DECKS)
            runs.append(Run("density", script, switches, may_report_no_rule=True))
        return runs

    def _runs_of_separate_scripts(
        self, work_folder: Path, noted_rules: dict[str, str], *, density: bool
    ) -> list[Run]:
        """The runs of the two older forms."""
        if self._main_script.is_file():
            script = self._main_script
            switches = runsets.RULE_GROUPS_OF_2026 | {"run_mode": "deep"}
        else:
            script = self._join_chapters(work_folder)
            switches = runsets.RULE_GROUPS
        runs = [
            Run("main", script, switches, noted_rules=noted_rules),
            Run("antenna", self._deck("antenna"), switches),
        ]
        if density:
            runs.append(Run("density", self._deck("density"), switches, may_report_no_rule=True))
        return runs

    def _switches_for(self, decks: str) -> dict[str, str]:
        """The switches that make the newest form run these decks."""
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
        """The source of the files in which the newest form reads its switches."""
        files = (self._main_script, self.folder / "options.rb")
        return "".join(path.read_text("utf-8", "replace") for path in files if path.is_file())

    def _join_chapters(self, work_folder: Path) -> Path:
        """Write the oldest form's chapters as one script, between its head and its tail."""
        chapters = sorted(
            path for path in self._deck_folder.glob("*.drc") if path.stem not in _NOT_CHAPTERS
        )
        files = (self._deck("main"), *chapters, self._deck("tail"))
        (work_folder / "layers_def.drc").write_bytes(self._deck("layers_def").read_bytes())
        script = work_folder / "main.drc"
        script.write_bytes(b"\n".join(path.read_bytes() for path in files))
        return script

    def _deck(self, name: str) -> Path:
        return self._deck_folder / f"{name}.drc"
