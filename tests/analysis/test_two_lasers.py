import numpy as np
import pytest
from beats import assert_holds

import dshlab

RATE, N, WIDTH, FLOOR = 10e6, 2**18, 2e3, 1e-10


@pytest.fixture(scope="module")
def trace():
    """A random walk of the phase with 2π·WIDTH rad² a second, a tone, a drift and white noise."""
    rng, t = np.random.default_rng(0), np.arange(N) / RATE
    f = np.fft.rfftfreq(2 * N, 1 / RATE)[1:]
    bins = rng.standard_normal(2 * N).view(complex) * np.sqrt(WIDTH / np.pi * RATE * N / 2) / f
    phase = np.fft.irfft(np.append(0, bins))[:N] + 0.1 * np.sin(2 * np.pi * 5e4 * t)
    noise = rng.standard_normal(2 * N).view(complex) * np.sqrt(FLOOR * RATE / 2)
    return dshlab.Trace(np.exp(1j * (phase + 2 * np.pi * (3e5 + 1e5 * t) * t)) + noise, RATE)


@pytest.mark.parametrize(("reference", "share"), [("ideal", 1), ("equal", 0.5)])
def test_the_beats_width_is_one_lasers_or_shared(trace, reference, share):
    result = dshlab.analyze(trace, reference=reference, filter="inverse")
    assert_holds(result.linewidth, share * WIDTH, within=0.04)
    assert_holds(result.fit.floor, FLOOR, within=0.1)
    assert result.to_dict()["delay_s"] is None
    assert not result.warnings
    (line,) = result.fit.lines
    assert line.deviation == pytest.approx(0.1 * 5e4, rel=0.15)
    noise = result.frequency_noise
    plateau = noise.psd[(noise.frequency > 6e4) & (noise.frequency < 4e5)].mean()
    assert plateau == pytest.approx(share * WIDTH / np.pi, rel=0.05)


def test_it_is_not_mistaken_for_an_interferometer(trace):
    with pytest.raises(dshlab.DelayNeededError, match="--reference"):
        dshlab.analyze(trace)
    with pytest.raises(dshlab.DshlabError, match="no delay line"):
        dshlab.analyze(trace, 1e-6, reference="equal")
