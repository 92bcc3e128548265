"""Running a KLayout runset with the `klayout` program, and believing only a run that finished."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

from ecg2gds.flows.errors import InputError
from ecg2gds.flows.runtime.klayout_program import klayout_command, klayout_program
from ecg2gds.flows.runtime.watchdog import watched_process_group

DEFAULT_TIMEOUT_S = 4 * 3600.0
_FINISHED = "ecg2gds: the runset ran to its end"

# The foundry's logger starts `pmap` for every line, which costs 20 s a run. A runset that crashes,
# is killed or exits early never reaches the last line, whatever its report looks like.
_DRIVER = f"""\
$stdout.sync = true
module Kernel
  alias_method :plain_backticks, :`
  def `(command)
    command.start_with?("pmap ") ? " " * 50 : plain_backticks(command)
  end

  def exit(*)
    $stdout.flush
    exit!(0)
  end
  alias_method :abort, :exit
end
RBA::Macro.new($ecg2gds_runset).run
puts "{_FINISHED}"
"""


class UnfinishedError(Exception):
    """The runset gave no verdict. Its text says why."""


def check_switches(switches: Mapping[str, str]) -> None:
    for name in switches:
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise InputError(f"'{name}' is no valid name for a runset's switch")


def run_runset(runset: Path, switches: Mapping[str, str], log: Path, timeout_s: float) -> None:
    """Run in the folder of `log`, where the command is kept too."""
    folder = log.parent
    (folder / "driver.rb").write_text(_DRIVER, encoding="utf-8")
    variables = {"thr": str(os.cpu_count() or 1), **switches, "ecg2gds_runset": str(runset)}
    arguments = ["-b", "-r", "driver.rb"]
    arguments += (word for name, value in variables.items() for word in ("-rd", f"{name}={value}"))
    command = shlex.join([klayout_command(), *arguments])
    log.with_suffix(".sh").write_text(command + "\n", encoding="utf-8")
    try:
        with log.open("wb") as output:
            status = subprocess.run(
                [klayout_program(), *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=timeout_s,
                process_group=watched_process_group().id,
                check=False,
            ).returncode
    except subprocess.TimeoutExpired:
        raise UnfinishedError(f"it did not finish in {timeout_s:g} s") from None
    text = log.read_text(encoding="utf-8", errors="replace")
    if crash := re.search(r"^ERROR: .*", text, re.MULTILINE):
        raise UnfinishedError(f"it crashed ({crash[0][:300]})")
    if status:
        raise UnfinishedError(
            f"it was killed by signal {-status}" if status < 0 else f"it ended with status {status}"
        )
    if _FINISHED not in text:
        raise UnfinishedError("it stopped before its end")
