"""Verdicts as JUnit XML, which CI systems display."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ecg2gds.flows.runtime.files import write_text
from ecg2gds.flows.status import Status

_TAGS = {Status.FAIL: "failure", Status.INCOMPLETE: "error", None: "skipped"}  # A pass has none.
_COUNT_ATTRIBUTES = {"failure": "failures", "error": "errors", "skipped": "skipped"}  # by tag
_ILLEGAL_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Case(NamedTuple):
    """One test case. `lines` are shown unless it passes, and `notes` are always shown."""

    name: str
    status: Status | None  # None if it does not count
    lines: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def write_junit(path: Path, suite: str, cases: Iterable[Case]) -> None:
    root = ElementTree.Element("testsuite", name=suite)
    for case in cases:
        element = ElementTree.SubElement(root, "testcase", classname=suite, name=case.name)
        if case.status in _TAGS:
            message = case.lines[0] if case.lines else ""
            fault = ElementTree.SubElement(element, _TAGS[case.status], message=message)
            fault.text = "\n".join(case.lines)
        if case.notes:
            output = ElementTree.SubElement(element, "system-out")
            output.text = "\n".join(f"note: {note}" for note in case.notes)
    root.set("tests", str(len(root)))
    for tag, attribute in _COUNT_ATTRIBUTES.items():
        root.set(attribute, str(len(root.findall(f"testcase/{tag}"))))
    ElementTree.indent(root)
    text = _ILLEGAL_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')
