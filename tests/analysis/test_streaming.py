"""The block loop looks at the whole record, and its result does not depend on the threads."""

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes

import dshlab
from dshlab.analysis import phase_analysis
from dshlab.demod import blocks
from dshlab.demod.carrier import find_carriers
from dshlab.demod.screening import Screen
from dshlab.spectrum.beat_spectra import observe


@pytest.fixture(scope="module")
def long_beat():
    return beat(samples=2**21).samples


def analyzed(samples):
    return dshlab.analyze(dshlab.Trace(samples, SETUP.sample_rate), SETUP.delay)


@pytest.mark.parametrize(
    ("length", "start", "stop"),
    [(2**18, 0.55, 1), (2**21, 0.2, 0.24), (2**21, 0.58, 0.62), (2**21, 0.95, 1)],
)
def test_a_spur_is_reported_whenever_it_comes(long_beat, length, start, stop):
    n = np.arange(length)
    gate = np.clip(np.minimum(n - start * length, stop * length - n) / 200, 0, 1)
    spur = 0.03 * SETUP.amplitude * gate * np.exp(2j * np.pi * 0.15 * n)
    result = analyzed(long_beat[:length] + spur)
    assert "spurious_signal" in codes(result)
    assert not result.fit.lines
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)


@pytest.mark.parametrize(
    ("length", "start", "stop"),
    [(2**15, 0, 0.45), (2**18, 0, 0.55), (2**18, 0.2, 0.8), (2**21, 0, 0.6), (2**21, 0.4, 1)],
)
def test_a_dark_stretch_is_left_out_wherever_it_lies(long_beat, length, start, stop):
    z, dark = long_beat[:length].copy(), slice(int(start * length), int(stop * length))
    noise = np.random.default_rng(1).standard_normal(2 * len(z[dark])).view(complex)
    z[dark] = SETUP.amplitude * np.sqrt(SETUP.floor * SETUP.sample_rate / 2) * noise
    result = analyzed(z)
    assert "fading" in codes(result)
    assert result.source.share_left_out == pytest.approx(stop - start, abs=0.03)
    assert_holds(result.linewidth, LASER.linewidth, within=0.2)


@pytest.mark.parametrize("detectors", [1, 2])
def test_the_threads_do_not_change_a_bit(long_beat, monkeypatch, detectors):
    traces = [dshlab.Trace(z, SETUP.sample_rate) for z in np.split(long_beat, 2)[:detectors]]
    carriers, found = find_carriers(traces), []
    for threads in "13":
        monkeypatch.setenv("DSHLAB_THREADS", threads)
        seen = observe(carriers, len(carriers[0].samples) - 1, SETUP.delay)
        found.append([seen.phase.spectrum().psd, seen.polar.cross_spectrum()])
    np.testing.assert_array_equal(*found)


def test_the_beats_picture_does_not_depend_on_the_threads(long_beat, monkeypatch):
    levels = []
    for threads in "12":
        monkeypatch.setenv("DSHLAB_THREADS", threads)
        levels.append(analyzed(long_beat[: 2**17]).fit.beat_line.level)
    np.testing.assert_array_equal(*levels)


def test_a_block_that_is_read_in_pieces_has_no_seams(long_beat, monkeypatch):
    carriers = find_carriers([dshlab.Trace(long_beat, SETUP.sample_rate)])
    count = len(long_beat) - 1
    monkeypatch.setattr(blocks, "block_ranges", lambda length, longest: [(0, length)])
    (steps,) = blocks.map_blocks(lambda block: block.steps[0], carriers, [Screen(*carriers)], count)
    z = long_beat.astype(complex)
    turned = np.exp(-2j * np.pi * carriers[0].residual / SETUP.sample_rate)
    assert np.abs(steps[0] - np.angle(z[1:] * z[:-1].conj() * turned)).max() < 1e-6
    assert np.abs(steps[1] - np.diff(np.log(np.abs(z)))).max() < 1e-6


@pytest.mark.parametrize(("dark", "passes"), [(False, 1), (True, 2)])
def test_a_long_record_is_read_once_if_its_start_shows_the_delay(monkeypatch, dark, passes):
    monkeypatch.setattr(phase_analysis, "_GLIMPSES", 3)  # so that a short one counts as long
    z, delay = beat(samples=2**20, delay=60e-6).samples.copy(), 60e-6
    z[: 2**18 * dark] = 0
    ends = []
    result = dshlab.analyze(
        dshlab.Trace(z, SETUP.sample_rate), progress=lambda done, total: ends.append(done == total)
    )
    assert sum(ends) == passes
    assert result.delay.value == pytest.approx(delay, rel=1e-3)
    assert_holds(result.linewidth, LASER.linewidth, within=0.1)
