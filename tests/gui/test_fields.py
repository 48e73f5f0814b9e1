"""What needs no Qt."""

import math
import re
import subprocess
import sys
from itertools import pairwise

import click
import numpy as np
import pytest

from dshlab.charts.marks import Scale
from dshlab.cli import live
from dshlab.cli.job_options import JOB_OPTIONS
from dshlab.gui import fields
from dshlab.gui.ticks import ticks
from dshlab.units import parse_quantity


def test_the_fields_are_the_options_of_the_command_line():
    assert {f"--{each.flag}" for each in fields.FILE_FIELDS} == {o.opts[0] for o in JOB_OPTIONS}
    live_fields = [
        each
        for part in fields.LIVE_SECTIONS.values()
        for each in part
        if part is not fields.VERDICT
    ]
    for own, options in ((fields.FILE_FIELDS, JOB_OPTIONS), (live_fields, live.command.params)):
        kinds = {option.opts[0].lstrip("-"): option.type for option in options}
        for field in own:
            if field.choices:
                assert field.choices == tuple(kinds[field.flag].choices)
            assert field.unit == getattr(
                kinds[field.flag], "unit", "" if kinds[field.flag] is click.FLOAT else None
            )


def read(text, unit):
    text = text.replace("−", "-")
    if found := re.fullmatch(r"(?:(.*)×)?10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", text):
        return float(found[1] or 1) * 10.0 ** int(
            found[2].translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))
        )
    return parse_quantity(text, unit)


@pytest.mark.parametrize("unit", ["", "Hz"])
def test_every_label_says_where_it_is_and_has_room(unit):
    for low in np.arange(-12, 4, 0.37):
        for decades in (0.02, 0.1, 0.3, 0.85, 1, 2, 3, 6, 12):
            labelled, _ = ticks(Scale("", unit, log=True), low, low + decades, 9)
            assert len(labelled) >= 2
            assert all(b[0] - a[0] > 0.99 * decades / 9 for a, b in pairwise(labelled))
            for position, text in labelled:
                assert math.log10(read(text, unit)) == pytest.approx(position, abs=1e-9)
    for low, high in ((-130, -55), (79.9991e6, 80.0012e6), (-3e-3, 2e-3), (0, 1e9)):
        labelled, _ = ticks(Scale("", unit), low, high, 6)
        assert len(labelled) >= 2
        assert [read(text, unit) for _, text in labelled] == pytest.approx(
            [at for at, _ in labelled], rel=1e-9
        )


def test_without_the_extra_the_command_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    outcome = run("gui")
    assert (outcome.exit_code, 'pip install ".[gui]"' in outcome.stderr) == (1, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--delay soon", "like 10us"),
        ("--method guess", "choose from"),
        ("--screenshot a.jpg", ".png"),
        ("--screenshot mine.png", "exists"),
    ],
)
def test_a_slip_is_told_before_any_window(run, tmp_path, words, cause):
    (tmp_path / "mine.png").write_text("mine")
    outcome = run("gui", *words.split())
    assert (outcome.exit_code, cause in outcome.stderr) == (1, True)


def test_the_live_plot_needs_no_qt():
    code = "import sys, dshlab.cli.live, dshlab.plot.live; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert "dshlab.plot.live" in loaded
    assert not {"PySide6", "pyqtgraph", "dshlab.gui"} & {*loaded}
