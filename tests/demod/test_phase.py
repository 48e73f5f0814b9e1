import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from loops import compiled_kernels, kernels  # noqa: F401
from scipy import signal

import dshlab
from dshlab import _phase_numpy, _simd
from dshlab.demod import phase, unwrap_phase
from dshlab.trace import LazySamples

ANGLE_ERROR = 2e-7  # rad, as documented


def wandering(n, dtype=np.complex64, turn=0.13):
    rng = np.random.default_rng(n)
    angle = np.cumsum(2 * np.pi * turn + 0.2 * rng.standard_normal(n))
    return (rng.uniform(0.5, 2, n) * np.exp(1j * angle)).astype(dtype)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize(
    "n", [2, 255, 257, phase.BLOCK + 1, 2 * phase.BLOCK + 777, 9 * phase.BLOCK + 777]
)
def test_agrees_with_numpy_across_blocks(kernels, dtype, n):
    z = wandering(n, dtype)
    expected = signal.detrend(np.unwrap(np.angle(z.astype(complex))))
    # NumPy's own unwrapping rounds a phase of 4e5 rad at every turn.
    np.testing.assert_allclose(unwrap_phase(z), expected, atol=ANGLE_ERROR + 4e-12 * n)
    steps = np.empty((2, n - 1), np.float32)
    phase.polar_steps(z, 0, 0.13, 1.0, steps)
    turned = z[1:].astype(complex) * z[:-1].conj() * np.exp(-0.26j * np.pi)
    np.testing.assert_allclose(steps[0], np.angle(turned), atol=2 * ANGLE_ERROR)
    np.testing.assert_allclose(steps[1], np.diff(np.log(np.abs(z.astype(complex)))), atol=4e-7)


@pytest.mark.parametrize("n", [2, 257, 1000])
def test_summary_of_the_chunks_agrees_with_numpy(compiled_kernels, n):
    z = wandering(n)
    z[n // 2] = 0  # a dropout, whose logarithm must stay finite
    found = [(np.empty((2, n - 1), "f"), np.empty((-(-(n - 1) // 256), 5), "f")) for _ in range(2)]
    for module, outputs in zip((compiled_kernels, _phase_numpy), found, strict=True):
        module.polar_steps(z.view(np.float32), 0.7, 2**29, *outputs)
    for ours, reference in zip(*found, strict=True):
        assert np.isfinite(ours).all()
        np.testing.assert_allclose(ours, reference, rtol=1e-5, atol=1e-5)


def test_arctangent_error_all_round_the_circle(kernels):
    angles = np.linspace(-np.pi, np.pi, 100_001)
    z = np.exp(1j * angles).astype(np.complex64)
    steps = np.empty((2, len(z) - 1), np.float32)
    phase.polar_steps(z, 0, 0.0, 1.0, steps)
    exact = np.unwrap(np.angle(z.astype(complex)))
    np.testing.assert_allclose(
        np.cumsum(steps[0], dtype=float), exact[1:] - exact[0], rtol=1e-7, atol=ANGLE_ERROR
    )


@pytest.mark.parametrize("turn", [0.0012, 0.13, 0.25])
def test_arctangent_adds_no_line_or_floor(kernels, turn):
    # A carrier without noise is the worst case: its errors are periodic.
    n, rate = 2**18, 10e6
    angle = 2 * np.pi * turn * np.arange(n) + 0.3
    error = unwrap_phase(np.exp(1j * angle).astype(np.complex64))
    assert error.var() < 1e-14
    _, psd = signal.welch(error, rate, nperseg=4096)
    assert psd.max() < 1e-17  # rad²/Hz; a very good receiver's floor is 1e-14


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_units_do_not_matter(kernels, scale):
    z = wandering(1000, np.complex128)
    np.testing.assert_allclose(unwrap_phase(scale * z), unwrap_phase(z), atol=1e-5)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_samples_are_not_copied(compiled_kernels, dtype):
    z, steps = wandering(2**18 + 1, dtype), np.empty((2, 2**18), np.float32)
    z.flags.writeable = False
    tracemalloc.start()
    phase.polar_steps(z, 0, 0.13, 1.0, steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < z.nbytes / 20


def test_nan_is_refused(kernels):
    z = wandering(100_000)
    z[77_777] = np.nan
    with pytest.raises(dshlab.DshlabError, match="is NaN"):
        unwrap_phase(z)


def test_strided_and_big_endian_samples():
    z = wandering(4000)
    np.testing.assert_array_equal(unwrap_phase(z.astype(">c8")), unwrap_phase(z))
    np.testing.assert_array_equal(unwrap_phase(np.repeat(z, 2)[::2]), unwrap_phase(z))


def test_compiled_loops_refuse_arrays_that_are_too_short(compiled_kernels):
    def floats(*shape):
        return np.zeros(shape, np.float32)

    taps = floats(compiled_kernels.TAP_COUNT)
    for name, *arguments in [
        ("polar_steps", floats(2000), 1.0, 0, floats(2, 1000), floats(4, 5)),
        ("polar_steps", floats(2002), 1.0, 0, floats(1, 1000), floats(4, 5)),
        ("polar_steps", floats(2002), 1.0, 0, floats(2, 1000), floats(3, 5)),
        ("unwrap", floats(2000), 1.0, 0, np.zeros(1000)),
        ("decimate", floats(len(taps) + 7), taps, floats(2)),
        ("decimate", floats(1000), taps[:-1], floats(2)),
        ("segment_sums", floats(1, 255), 256, np.zeros(1, np.intp)),
    ]:
        with pytest.raises(ValueError, match="lengths"):
            getattr(compiled_kernels, name)(*arguments)


@pytest.mark.parametrize("job", [dshlab.analyze, dshlab.demodulate])
def test_a_source_that_gives_too_few_samples_is_refused(kernels, clean_trace, job):
    class Short(LazySamples):
        dtype = clean_trace.samples.dtype

        def __len__(self):
            return len(clean_trace)

        def read(self, start, stop):
            return clean_trace.samples[start : min(stop, start + 2**17)]

    with pytest.raises(dshlab.DshlabError, match="samples"):
        job(dshlab.Trace(Short(), clean_trace.sample_rate))


def test_every_version_of_the_loops_gives_the_same_linewidth(kernels, clean_trace, clean_result):
    width = dshlab.analyze(clean_trace).linewidth
    assert width.value == pytest.approx(clean_result.linewidth.value, rel=1e-4)


@pytest.mark.parametrize("variant", _simd.AVAILABLE)
def test_environment_chooses_the_variant(variant):
    code = "from dshlab.demod.phase import kernels; print(kernels.__name__)"
    env = os.environ | {"DSHLAB_SIMD": variant}
    chosen = subprocess.check_output([sys.executable, "-P", "-c", code], env=env, text=True)
    assert chosen.strip() == _simd.MODULES[variant]


@pytest.mark.parametrize("real", [False, True])
def test_demodulation_recovers_a_known_modulation(real):
    rate, beat, tone, depth = 100e6, 21.3e6, 0.4e6, 0.7
    t = np.arange(2**17) / rate
    z = np.exp(1j * (2 * np.pi * beat * t + depth * np.sin(2 * np.pi * tone * t)))
    found = dshlab.demodulate(dshlab.Trace(z.real + 0.3 if real else z, rate))
    assert found.beat_frequency == pytest.approx(beat, rel=1e-3)
    assert found.values.std() == pytest.approx(depth / np.sqrt(2), rel=2e-3)
    near = found.spectrum().between(0.8 * tone, 1.2 * tone)
    assert near.psd @ near.resolution == pytest.approx(depth**2 / 2, rel=0.01)
