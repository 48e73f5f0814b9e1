"""The block loop looks at the whole record, and its result does not depend on the threads."""

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes

import dshlab
from dshlab.demod.carrier import find_carriers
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
