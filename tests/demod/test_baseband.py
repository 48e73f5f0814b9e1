"""The conversion to baseband, against tones whose mixed-down form is known."""

import numpy as np
import pytest
from loops import compiled_kernels, kernels  # noqa: F401

import dshlab
from dshlab import _phase_numpy
from dshlab.demod import baseband
from dshlab.demod.baseband import Baseband
from dshlab.io.samples import Named, interleaved, scaled
from dshlab.io.sources import Held
from dshlab.trace import codes_of

RATE, BEAT = 1e6, 201_234.5


def tone(count, kind):
    turning = np.exp(2j * np.pi * BEAT / RATE * np.arange(count))
    return (turning if np.dtype(kind).kind == "c" else 2 * turning.real).astype(kind)


# The frames have 2^9·5, 2^7·5², 2^7·3³, 2^6·3·5³ and, too long for the compiled loop, 2^17 samples.
@pytest.mark.parametrize("decimation", [2.5, 3.125, 3.375, 23.44, 128])
@pytest.mark.parametrize("kind", ["f4", "f8", "c8", "c16"])
def test_a_tone_comes_down_whole_and_with_an_unbroken_phase(kernels, kind, decimation):
    trace = dshlab.Trace(
        tone(round(decimation * (5000 if decimation > 99 else 21_000)), kind), RATE
    )
    samples = Baseband(trace, BEAT + 100, RATE / 2 / decimation, 3.0)
    mixed = samples[:][:-64]  # the last feel the record's end
    turned = mixed * np.exp(
        -2j * np.pi * (BEAT - samples.shift) / samples.sample_rate * np.arange(len(mixed))
    )
    assert np.abs(turned / turned[0] - 1).max() < 3e-4  # the filter's stop band is 1e-4
    assert abs(turned[0]) == pytest.approx(3, rel=3e-4)


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", ">i2", "i4", "f4", "c8"])
def test_compiled_loops_agree_with_numpys_on_any_codes(compiled_kernels, monkeypatch, kind):
    rng = np.random.default_rng(0)
    codes = rng.integers(0, 120, 100_003).astype(kind)
    codes = codes + 1j * codes[::-1] if kind == "c8" else codes
    samples = Baseband(dshlab.Trace(codes, RATE), BEAT, 0.15 * RATE, 0.01)
    compiled = samples[:]
    assert np.array_equal(samples[2700:9001], compiled[2700:9001])
    monkeypatch.setattr(baseband, "kernels", _phase_numpy)
    assert np.abs(compiled - samples[:]).max() < 2e-6  # of samples that reach one


def test_rounding_adds_far_less_noise_than_any_receiver(kernels):
    samples = Baseband(dshlab.Trace(tone(2**18, "f8"), RATE), BEAT, 0.16 * RATE, 1.0)
    exact = Baseband(dshlab.Trace(tone(2**18, "f8") * 3, RATE), BEAT, 0.16 * RATE, 1.0)
    # The two are rounded differently. At 100 MS/s this is a floor of 1e-21 rad²/Hz.
    assert np.angle(samples[:-64] / exact[:-64]).var() < 1e-13


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_sample_that_is_no_number_is_named(kernels, bad):
    volts = tone(50_000, "f4")
    volts[31_415] = bad
    with pytest.raises(dshlab.DshlabError, match="sample 31415 "):
        Baseband(dshlab.Trace(volts, RATE), BEAT, 0.15 * RATE, 1.0)[:]


@pytest.mark.parametrize("stored", ["i1", "u1", "<i2", ">i2", "<u2", "<i4"])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_files_codes_give_what_its_volts_give(kernels, stored, channels):
    """The offset is as a scope's: it takes the middle of unsigned codes to about zero volts."""
    middle = 0 if "i" in stored else (np.iinfo(stored).max + 1) // 2
    codes = np.rint(50 * tone(60_000, "f8") + middle).astype(stored)
    file = Held(b"head" + codes.repeat(channels).tobytes())
    gain, offset = -0.004, 0.004 * middle + 0.03
    lazy = Named(scaled(interleaved(file, 4, len(codes), stored, channels)[-1], gain, offset), "a")
    assert codes_of(lazy, 0, 10).values.dtype.kind in "iu"
    found, expected = (
        Baseband(dshlab.Trace(volts, RATE).between(0.001, 0.055), BEAT, BEAT, 5.0)[:]
        for volts in (lazy, codes * gain + offset)
    )
    assert np.abs(found - expected).max() < 2e-6  # of samples that reach one
