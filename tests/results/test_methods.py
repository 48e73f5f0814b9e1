"""The budget in words, and the paragraph for a methods section."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from beats import LASER, SETUP, beat

import dshlab
from dshlab.fit import Contribution
from dshlab.results.budget_text import largest_text, size_text

RELEASED = Path(__file__).parent.parent / "released"


def test_the_jsons_budget_gives_its_interval(clean_result):
    numbers = clean_result.to_dict()
    width, budget = numbers["linewidth_hz"], numbers["uncertainty_budget"]
    down = math.hypot(*(math.log(1 - row["down"]) for row in budget))
    up = math.hypot(*(math.log(1 + row["up"]) for row in budget))
    assert budget[0]["source"] == "statistics"
    assert width["value"] * math.exp(-down) == pytest.approx(width["low"])
    assert width["value"] * math.exp(up) == pytest.approx(width["high"])


@pytest.mark.parametrize(
    ("down", "up", "text"),
    [(0.012, 0.012, "±1.2%"), (0.25, 0.03, "+3.0/−25%"), (0.75, 3, "×0.25 to ×4")],
)
def test_sizes(down, up, text):
    assert size_text(Contribution("x", down, up)) == text


def test_the_summary_names_the_largest_row_and_its_remedy():
    budget = Contribution("statistics", 0.01, 0.01), Contribution("delay", 0.2, 0.2)
    assert largest_text(budget).startswith("the delay (±20%): measure it")
    assert largest_text([Contribution("statistics", 1, 0)]) is None


def test_the_paragraph_is_of_this_very_result(clean_result):
    text = clean_result.methods()
    for fact in (str(clean_result.linewidth), clean_result.delay.format("s"), "Whittle", "10 MS/s"):
        assert fact in text
    assert "warning" not in text
    assert (
        "third-octave"
        in replace(clean_result, fit=replace(clean_result.fit, estimator="band_levels")).methods()
    )


@pytest.mark.parametrize(
    ("laser", "options", "facts"),
    [
        (LASER, {"method": "consistency"}, ["consistency condition"]),
        (
            LASER,
            {"fixed": {"delay": SETUP.delay, "exponent": 1.2}},
            ["held at 5 µs", "exponent held"],
        ),
        (LASER, {"fixed": {"linewidth": 1e3}}, ["held at 1 kHz"]),
        (replace(LASER, linewidth=0.01), {}, ["95% upper limit", "from the notches"]),
    ],
)
def test_the_paragraph_follows_the_options_and_the_outcome(laser, options, facts):
    text = dshlab.analyze(beat(laser, 2**16), **options).methods()
    assert [fact for fact in facts if fact not in text] == []


@pytest.mark.parametrize("release", ["a00d536", "9427ba0"])
def test_a_result_stored_without_a_budget_says_so(release):
    result = dshlab.load_result(RELEASED / release / "two_detectors")
    assert (result.budget, result.to_dict()["uncertainty_budget"]) == ((), None)
    assert "not stored" in result.summary()
    assert "without its uncertainty budget" in result.methods()


def test_the_command_prints_the_table_and_the_paragraph(run):
    dshlab.write("a", beat(samples=2**15))
    text = run("analyze", "a", "--full", "--methods").stdout
    assert ("Uncertainty from" in text, "evaluated with dshlab" in text) == (True, True)
    assert "Whittle" in json.loads(run("analyze", "a", "--methods", "--json").stdout)["methods"]
