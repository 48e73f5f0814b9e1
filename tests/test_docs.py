"""Runs the manual's examples, and holds it to the code."""

import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from matplotlib import pyplot

import dshlab
from dshlab.cli import COMMANDS
from dshlab.fit import Stretch
from dshlab.notices import WARNINGS
from dshlab.provenance import SourceFile

ROOT = Path(__file__).parent.parent
PAGES = {p: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
MANUAL = "\n".join(PAGES.values())
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands(block):
    return [
        shlex.split(x, comments=True)[1:] for x in block.splitlines() if x.startswith("dshlab ")
    ]


@pytest.mark.parametrize(
    "page", [p for p in sorted(PAGES) if EXAMPLE.search(PAGES[p])], ids=lambda page: page.name
)
def test_examples_run(page, run):
    names = {}
    for language, block in EXAMPLE.findall(PAGES[page]):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        for words in commands(block) if language == "sh" else ():
            outcome = run(*words)
            assert outcome.exit_code == 0, outcome.output
    pyplot.close("all")


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for name in re.findall(r'<img src="([^"]*)"', text):
            assert (page.parent / name).exists(), f"{page.name} shows {name}"
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
                assert anchor in slugs, f"{page.name} links to {name}#{anchor}"


def test_every_warning_is_explained():
    rows = re.findall(r"^\| `(\w+)` \|", PAGES[ROOT / "docs" / "warnings.md"], re.MULTILINE)
    assert sorted(rows) == sorted(WARNINGS)


def test_every_term_of_the_json_is_defined():
    result = dshlab.load_result(ROOT / "tests" / "released" / "a00d536" / "bumps_lines_warnings")
    result = replace(
        result,
        fit=replace(result.fit, stretches=(Stretch(1.0, 2.0, 3.0),)),
        source=replace(result.source, files=(SourceFile("a", 1, "b", "c"),)),
        settings={"wavelength": 1e-6},
    )
    numbers = result.to_dict(full=True) | {"settings": {}}
    keys = set(re.findall(r'"(\w+)": ', json.dumps(numbers)))
    assert not {key for key in keys if f"`{key}`" not in PAGES[ROOT / "docs" / "results.md"]}


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == dshlab.__version__
    assert citation["references"][0]["doi"] in MANUAL


def test_every_public_name_and_command_is_in_the_manual():
    reference = PAGES[ROOT / "docs" / "python.md"]
    assert not [name for name in dshlab.__all__ if not re.search(rf"`{name}\b", reference)]
    assert not [name for name in COMMANDS if f"dshlab {name}" not in MANUAL]
