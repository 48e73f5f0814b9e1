"""Runs the manual's examples, and holds it to the code."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

import dshlab
from dshlab.cli import COMMANDS
from dshlab.notices import WARNINGS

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
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
                assert anchor in slugs, f"{page.name} links to {name}#{anchor}"


def test_every_warning_is_explained():
    assert not {code for code in WARNINGS if f"`{code}`" not in MANUAL}


def test_every_public_name_and_command_is_in_the_manual():
    reference = PAGES[ROOT / "docs" / "python.md"]
    assert not [name for name in dshlab.__all__ if not re.search(rf"`{name}\b", reference)]
    assert not [name for name in COMMANDS if f"dshlab {name}" not in MANUAL]
