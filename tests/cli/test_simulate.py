import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import dshlab


def test_the_stepped_paper_laser_is_measured_by_either_method(run):
    words = "--laser paper --model rate-equations --duration 2ms --sample-rate 125MHz --delay 10us"
    assert "197.6 Hz" in run("simulate", "s.sigmf-meta", *words.split(), "--seed", 1).stdout
    for method in ("likelihood", "consistency"):
        result = json.loads(run("analyze", "s.sigmf-meta", "--method", method, "--json").stdout)
        assert result["linewidth_hz"]["value"] == pytest.approx(197.6, rel=0.05)
        assert not result["warnings"]


def test_options_reach_the_simulator(run):
    words = "--linewidth 2kHz --flicker 1e7 --exponent 1.2 --fiber 1km --floor 1e-11 --beat 3MHz"
    run("simulate", "s", *words.split(), "--real", "--sample-rate", "20MHz", "--seed", 4)
    setup = dshlab.sim.Setup(dshlab.fiber_delay(1e3), 20e6, 1e-11, beat_frequency=3e6, real=True)
    expected = dshlab.sim.simulate(dshlab.sim.Laser(2e3, 1e7, 1.2), setup, 2e-3, seed=4)
    np.testing.assert_array_equal(dshlab.read("s.sigmf-meta").samples, expected.samples)


def test_a_laser_from_a_file_and_the_defaults(run):
    Path("mine.toml").write_text('preset = "paper"\ncurrent = 0.3', encoding="utf-8")
    run("simulate", "s", "--laser", "mine.toml", "--duration", "10us", "--center", "70MHz")
    trace = dshlab.read("s.sigmf-meta")
    truth = trace.metadata["simulation"]
    assert (truth["laser"]["current"], truth["setup"]["floor"]) == (0.3, 3.9e-13)
    assert (trace.delay, trace.center_frequency) == (10e-6, 70e6)


def test_a_beat_outside_the_band_earns_a_warning(run):
    assert "outside" in run("simulate", "s", "--real", "--duration", "10us").stderr


def test_nothing_is_overwritten_unasked(run):
    words = ("simulate", "s", "--duration", "10us")
    run(*words)
    before = Path("s.sigmf-data").read_bytes()
    assert "--overwrite" in run(*words).stderr
    assert Path("s.sigmf-data").read_bytes() == before
    assert run(*words, "--overwrite").exit_code == 0
    assert Path("s.sigmf-data").read_bytes() != before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--laser papre", "neither a file nor one of: paper"),
        ("--laser paper --linewidth 1kHz", "not both"),
        ("--flicker 1e6", "need --linewidth"),
        ("--linewidth 1kHz --exponent 1.4", "needs --flicker"),
        ("--linewidth 1kHz --model rate-equations", "no rate equations"),
        ("--model rate-equations --step 1ns", "largest usable step"),
        ("--delay 10", "check its unit"),
        ("--duration 1e6", "free"),
        ("--floor 120", "no beat note"),
        ("--real --center 1MHz", "no centre frequency"),
    ],
)
def test_bad_input_ends_in_one_line(run, words, message):
    outcome = run("simulate", "s", *words.split())
    assert outcome.exit_code == 1
    (line,) = outcome.stderr.splitlines()
    assert message in line
    assert not list(Path().iterdir())


@pytest.mark.thorough
def test_figures(run):
    assert run("figures", "--duration", "0.2ms").exit_code == 0
    pictures = [imread(path) for path in Path("figures").iterdir()]
    assert len(pictures) == 4
    for picture in pictures:
        assert np.mean(picture[..., 2] - picture[..., 0] > 0.3) > 1e-3  # the data are in blue
    assert "--overwrite" in run("figures").stderr


def test_a_sweep_is_saved_with_its_settings_and_its_truth(run):
    words = "simulate s --swept --linewidth 2kHz --span 6MHz --points 301 --averaging log --seed 4"
    assert "2 kHz" in run(*words.split()).stdout
    laser, setup = dshlab.sim.Laser(2e3), dshlab.sim.Setup(10e-6, 1e6, 3.9e-13)
    options = {"points": 301, "averaging": "log", "seed": 4}
    expected = dshlab.sim.simulate_sweep(laser, setup, 6e6, 3e3, **options)
    sweep = dshlab.read_sweep("s.csv")
    np.testing.assert_allclose(sweep.power_dbm, expected.power_dbm)
    assert (sweep.rbw, sweep.averaging, sweep.delay) == (3e3, "log", 10e-6)
    assert "exists" in run(*words.split()).stderr
