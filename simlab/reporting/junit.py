"""Checks as JUnit XML, which CI servers read. It keeps to junit-10.xsd of Jenkins's xUnit plugin.

An inconclusive check is an `error`. It is not `skipped`, since a server shows a run with skips as a success.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from simlab.io.files import write_bytes
from simlab.printable import printable


class Case(NamedTuple):
    name: str
    verdict: str  # anything but "pass" and "fail" is an error
    message: str = ""


def write_junit(path: Path, suites: Mapping[str, Iterable[Case]]) -> None:
    root = Element("testsuites", name="simlab")
    for title, cases in suites.items():
        suite, seen = SubElement(root, "testsuite", name=printable(title)), Counter[str]()
        for case in cases:
            seen[name := printable(case.name)] += 1  # servers merge cases of one name, and may keep the pass
            name += f" ({seen[name]})" if seen[name] > 1 else ""
            test = SubElement(suite, "testcase", classname=printable(title), name=name)
            message = printable(f"{case.verdict}: {case.message}").removesuffix(":")
            if case.verdict == "pass":
                SubElement(test, "system-out").text = message
            else:
                tag = "failure" if case.verdict == "fail" else "error"
                SubElement(test, tag, type=printable(case.verdict), message=message).text = message
    counted = {"tests": "testcase", "failures": "failure", "errors": "error"}
    for element in (root, *root):
        element.attrib |= {name: str(len(element.findall(f".//{tag}"))) for name, tag in counted.items()}
    for suite in root:
        suite.set("skipped", "0")  # the root may not have this attribute
    indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_bytes(path, tostring(root, "utf-8", xml_declaration=True) + b"\n")
