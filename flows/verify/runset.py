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

# This Ruby script runs the runset and then prints `_FINISHED`. A runset that crashes, is killed or
# exits early never gets that far, whatever its report looks like. The script also stubs out `pmap`,
# which the foundry's logger starts for every line, at a cost of 20 s a run.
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
    """Raise InputError unless every switch has a name that Ruby accepts for a variable."""
    invalid = [name for name in switches if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)]
    if invalid:
        raise InputError(f"'{invalid[0]}' is no valid name for a runset's switch")


def run_runset(runset: Path, switches: Mapping[str, str], log: Path, timeout_s: float) -> None:
    """Run a runset with `switches` as its variables. Raises UnfinishedError unless it finishes.

    It runs in the folder of `log`, where the command is also saved as a shell script.
    """
    folder = log.parent
    (folder / "driver.rb").write_text(_DRIVER, encoding="utf-8")
    variables = {"thr": str(os.cpu_count() or 1), **switches, "ecg2gds_runset": str(runset)}
    arguments = ["-b", "-r", "driver.rb"]
    for name, value in variables.items():
        arguments += ["-rd", f"{name}={value}"]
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
    if status < 0:
        raise UnfinishedError(f"it was killed by signal {-status}")
    if status > 0:
        raise UnfinishedError(f"it ended with status {status}")
    if _FINISHED not in text:
        raise UnfinishedError("it stopped before its end")
