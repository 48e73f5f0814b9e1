"""The bench's own phase noise, from a record or a sweep with the fibre taken out."""

import json
from dataclasses import replace

import numpy as np
import pytest
from beats import assert_holds
from field_scenes import Scene
from laser_shapes import Spectrum
from sweeps_scenes import Analyzer, swept

import dshlab


def pedestal(f):
    """rad²/Hz: three times what the laser gives under the first notch."""
    return 3 * 4 * np.pi * 20 * 0.75e-6**2 * (1 + 3e3 / f) / (1 + (f / 6e5) ** 2)


BENCH = Scene(20.0, Spectrum((lambda f: 2e4 / f,)), 0.75e-6, 1e-13, 8e6, 3e4, 2**18)
BENCH = replace(BENCH, driver_noise=pedestal)
NO_FIBRE, LOUD = replace(BENCH, linewidth=1e-9), replace(BENCH, linewidth=300.0, nominal_delay=5e-6)
LOG = Analyzer(12e3, detector="sample", averaging="log")


def record(scene, seed):
    return dshlab.Trace(scene.record(seed), scene.sample_rate)


def assert_subtracted(result):
    assert_holds(result.linewidth, BENCH.linewidth, within=0.25)
    f = result.fit.spectrum.frequency
    ratio = (result.fit.background / (pedestal(f) + BENCH.floor))[(f > 5e4) & (f < 1e6)]
    assert ratio.mean() == pytest.approx(1, abs=0.1)
    assert "background" in {row.source for row in result.budget}
    assert "subtracted" in result.methods()


@pytest.mark.parametrize("drift", [1.0, 1.15, 0.85])
def test_a_record_less_its_background(drift):
    background = record(replace(NO_FIBRE, driver_noise=lambda f: drift * pedestal(f)), 2)
    assert_subtracted(dshlab.analyze(record(BENCH, 1), BENCH.delay, background=background))


@pytest.mark.parametrize("analyzer", [Analyzer(12e3), LOG])
@pytest.mark.thorough
def test_a_sweep_less_its_background(analyzer):
    sweep, background = swept(BENCH, analyzer, 1), swept(NO_FIBRE, analyzer, 2)
    assert_subtracted(dshlab.analyze(sweep, BENCH.delay, background=background))


def test_the_command_takes_a_background_and_a_stretch(run):
    for name, scene, seed in (("beat", BENCH, 1), ("bare", NO_FIBRE, 2)):
        dshlab.write(f"{name}.sigmf-meta", record(scene, seed))
    words = ["analyze", "beat.sigmf-meta", "--delay", "0.75us", "--json"]
    words += ["--background", "bare.sigmf-meta", "--start", "2ms", "--stop", "30ms"]
    report = json.loads(run(*words).stdout)
    assert report["linewidth_hz"]["value"] == pytest.approx(BENCH.linewidth, rel=0.15)
    assert report["source"]["duration_s"] == pytest.approx(28e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (lambda: (record(BENCH, 1), record(BENCH, 1)), "the record's own"),
        (lambda: (record(NO_FIBRE, 2), record(LOUD, 1)), "notches|noisier"),
        (lambda: (record(BENCH, 1), swept(NO_FIBRE, LOG, 2)), "like the record's"),
        (lambda: (swept(BENCH, LOG, 1), record(NO_FIBRE, 2)), "a sweep like"),
        (lambda: (swept(BENCH, LOG, 1), swept(BENCH, LOG, 1)), "the sweep's own"),
        (lambda: (swept(BENCH, LOG, 1), swept(NO_FIBRE, Analyzer(12e3), 2)), "another detector"),
        (lambda: (swept(NO_FIBRE, LOG, 2), swept(LOUD, LOG, 1)), "notches|noisier"),
    ],
)
def test_a_background_that_cannot_be_this_benchs_is_refused(given, cause):
    capture, background = given()
    with pytest.raises(dshlab.DshlabError, match=cause):
        dshlab.analyze(capture, BENCH.delay, background=background)


def test_a_noisy_bench_asks_for_a_longer_fibre():
    guess, background = {"flicker": 1e5, "duration": 0.03}, record(NO_FIBRE, 2)
    noisy = dshlab.plan(linewidth=20.0, background=background, **guess)
    quiet = dshlab.plan(linewidth=20.0, floor=BENCH.floor, sample_rate=BENCH.sample_rate, **guess)
    assert noisy.best_fiber >= quiet.best_fiber
    shortest = min(noisy.fibers)
    assert noisy.fibers[shortest].precision > 3 * quiet.fibers[shortest].precision
