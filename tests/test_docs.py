"""Runs the manual's examples, and holds it to the code."""

import inspect
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from manual_files import MAKERS
from matplotlib import pyplot

import dshlab
from dshlab.cli import COMMANDS
from dshlab.fit import Stretch
from dshlab.notices import WARNINGS
from dshlab.provenance import SourceFile

ROOT = Path(__file__).parent.parent
PAGES = {p: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}
MANUAL = "\n".join(PAGES.values())
# The name of a file that the page gives, the language, the code, and the output if that is next.
EXAMPLE = re.compile(
    r"(?:`([^`\s]+)`:\n\n)?^```(python|sh|csv)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
NUMBER, CLOCK = re.compile(r"\d+(?:\.\d+)?"), re.compile(r"^\d\d:\d\d:\d\d")
READINGS = [page for page in sorted(PAGES) if EXAMPLE.search(PAGES[page])]


def commands(block):
    parts = (part.strip() for part in re.split(r"\n|&&", block))
    return [shlex.split(part, comments=True)[1:] for part in parts if part.startswith("dshlab ")]


def same_line(shown, printed):
    """But for the time of day, and for rounding in each number's last digit."""
    shown, printed = (CLOCK.sub("", line) for line in (shown, printed))
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    pairs = zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    return all(abs(float(a) - float(b)) < 1.5 * 0.1 ** len(a.partition(".")[2]) for a, b in pairs)


def is_excerpt(shown, printed):
    rest = iter(printed.splitlines())
    return all(any(same_line(line, other) for other in rest) for line in shown.splitlines())


@pytest.fixture
def _noise_of_the_manual(monkeypatch):
    """The outputs shown are of the seeds given, and of seed 0 for the virtual instrument."""
    monkeypatch.setenv("COLUMNS", "100")  # some commands wrap their lines to the terminal
    usual = inspect.unwrap(np.random.default_rng)
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=None: usual(0 if seed is None else seed)
    )


@pytest.mark.thorough
@pytest.mark.usefixtures("_noise_of_the_manual")
@pytest.mark.parametrize("page", READINGS, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, run, capsys):
    names, outdated = {}, []
    for make in {make for word, make in MAKERS.items() if word in PAGES[page]}:
        make()
    for name, language, block, shown in EXAMPLE.findall(PAGES[page]):
        if language == "csv":
            Path(name).write_text(block, encoding="utf-8")
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        printed = capsys.readouterr().out
        for words in commands(block) if language == "sh" else ():
            outcome = run(*words)
            is_judged = {"--limit", "--mask"} & set(words)
            assert outcome.exit_code in ((0, 3, 4) if is_judged else (0,)), outcome.output
            printed += outcome.output
        if not is_excerpt(shown, printed):
            outdated.append(f"{page.name} shows\n{shown}but dshlab prints\n{printed}")
    pyplot.close("all")
    if outdated:
        pytest.fail("\n".join(outdated), pytrace=False)


def test_an_outdated_output_is_noticed():
    printed = "12:00:01  Delay  4.8961 µs\nBasis  plateau\nSaved"
    assert is_excerpt("09:30:00  Delay  4.8960 µs\nSaved", printed)
    for shown in ("09:30:00  Delay  4.8965 µs", "Basis  model", "Saved\nBasis  plateau"):
        assert not is_excerpt(shown, printed)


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
    result = result.judged(1.0, dshlab.NoiseMask([1, 1e9], [1, 1]))
    numbers = result.to_dict(full=True) | {"settings": {}}
    keys = set(re.findall(r'"(\w+)": ', json.dumps(numbers)))
    assert not {key for key in keys if f"`{key}`" not in PAGES[ROOT / "docs" / "saved-files.md"]}


def test_the_citation_names_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["references"][0]["doi"] in MANUAL


def test_every_public_name_and_command_is_in_the_manual():
    reference = PAGES[ROOT / "docs" / "python.md"]
    assert not [name for name in dshlab.__all__ if not re.search(rf"`{name}\b", reference)]
    assert not [name for name in COMMANDS if f"dshlab {name}" not in MANUAL]


def test_the_first_page_leads_to_every_other():
    index = ROOT / "docs" / "index.md"
    linked = {index.parent / name for name in re.findall(r"\]\((.*?)\)", PAGES[index])}
    generated = set(ROOT.glob("docs/reference/*.md"))
    assert linked | generated | {index} == set(ROOT.glob("docs/**/*.md"))


def test_the_architecture_names_every_folder():
    folders = {p.parent.name for p in ROOT.glob("dshlab/**/__init__.py")}
    assert not {
        name for name in folders if f"`{name}/`" not in PAGES[ROOT / "docs/architecture.md"]
    }


def test_the_reference_explains_every_option_of_analyze():
    names = inspect.signature(dshlab.analyze).parameters
    assert not [name for name in names if f"\n{name}\n" not in inspect.getdoc(dshlab.analyze)]
