"""Everyday slips on the command line: nothing is lost, replaced or misprinted."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from beats import SETUP, beat
from click.testing import CliRunner

import dshlab
from dshlab.cli import main
from dshlab.results.folder import result_names

DELAY = ("--delay", "5us")


@pytest.fixture(scope="module")
def trace():
    return beat(samples=2**15)


@pytest.fixture
def file(run, trace):
    return dshlab.write("a", trace)


def test_the_second_detector_may_be_in_a_second_file(run, file, trace):
    noise = 1e-3 * np.random.default_rng(0).standard_normal(len(trace))
    second = dshlab.write("b", dshlab.Trace(trace.samples[:] + noise, SETUP.sample_rate))
    printed = json.loads(run("analyze", file, "--cross", second, *DELAY, "--json").stdout)
    expected = dshlab.analyze(dshlab.read(file), 5e-6, cross=dshlab.read(second))
    assert printed["source"]["detectors"] == 2
    assert printed["linewidth_hz"]["value"] == pytest.approx(expected.linewidth.value)
    assert "another channel or file" in run("analyze", file, "--cross", "a.sigmf-data").stderr
    assert "nor is there a file" in run("analyze", file, "--cross", "c.sigmf-meta").stderr
    assert "one file only" in run("analyze", file, second, "--cross", second).stderr


@pytest.mark.thorough
def test_all_that_was_computed_is_saved_in_every_form_asked_for(run, file):
    extras = "--full --rin --json --out o --report pdf --report png --report pdf"
    printed = json.loads(run("analyze", file, *DELAY, *extras.split()).stdout)
    assert {"rin_per_hz", "allan_deviation_hz"} <= printed.keys()
    assert json.loads(Path("o/a.json").read_text()) == printed
    assert {path.suffix for path in Path("o").glob("a.report.*")} == {".pdf", ".png"}


def test_a_result_never_takes_the_name_of_another_file():
    assert result_names(["mon/run.csv", "tue/run.csv", "Run-2.csv"]) == ["run", "run-3", "Run-2"]


@pytest.mark.parametrize("name", ["summary.csv", "a.spectrum.csv"])
def test_an_input_is_never_replaced(run, file, name):
    Path(name).write_text("mine")
    outcome = run("analyze", file, os.path.abspath(name), "--out", ".", "--overwrite")
    assert "one of the inputs" in outcome.stderr
    assert Path(name).read_text() == "mine"


@pytest.mark.parametrize("code_page", ["cp1252", "cp437"])
def test_signs_are_spelt_out_on_a_legacy_console(file, code_page):
    text = (
        CliRunner(charset=code_page).invoke(main, ["analyze", str(file), *DELAY, "--full"]).stdout
    )
    assert "beta-separation" in text
    assert not {"?", "\\"} & set(text)
