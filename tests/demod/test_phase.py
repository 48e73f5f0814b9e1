import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import signal

import dshlab
from dshlab import _phase
from dshlab.demod import phase, unwrap_phase
from dshlab.spectrum import welch

ANGLE_ERROR = 2e-7  # rad, as documented


@pytest.fixture(params=["portable", "avx2"])
def kernels(request, monkeypatch):
    if request.param == "avx2" and not _phase.has_avx2():
        pytest.skip("this processor has no AVX2")
    module = pytest.importorskip("dshlab._phase" + "_avx2" * (request.param == "avx2"))
    for user in (phase, welch):
        monkeypatch.setattr(user, "kernels", module)
    return module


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
    steps = np.empty(n - 1, np.float32)
    phase.phase_steps(z, 0, 0.13, 1.0, steps)
    turned = z[1:].astype(complex) * z[:-1].conj() * np.exp(-0.26j * np.pi)
    np.testing.assert_allclose(steps, np.angle(turned), atol=2 * ANGLE_ERROR)


def test_arctangent_error_all_round_the_circle(kernels):
    angles = np.linspace(-np.pi, np.pi, 100_001)
    z = np.exp(1j * angles).astype(np.complex64)
    steps = np.empty(len(z) - 1, np.float32)
    phase.phase_steps(z, 0, 0.0, 1.0, steps)
    exact = np.unwrap(np.angle(z.astype(complex)))
    np.testing.assert_allclose(
        np.cumsum(steps, dtype=float), exact[1:] - exact[0], rtol=1e-7, atol=ANGLE_ERROR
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


def test_decimator_agrees_with_numpy(kernels):
    rng = np.random.default_rng(0)
    x = rng.standard_normal(5003, np.float32)
    taps = rng.standard_normal(kernels.TAP_COUNT, np.float32)
    expected = np.correlate(x, taps)[::8]
    out = np.empty(len(expected), np.float32)
    kernels.decimate(x, taps, out)
    np.testing.assert_allclose(out, expected, atol=2e-5)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_samples_are_not_copied(dtype):
    z, steps = wandering(2**18 + 1, dtype), np.empty(2**18, np.float32)
    z.flags.writeable = False
    tracemalloc.start()
    phase.phase_steps(z, 0, 0.13, 1.0, steps)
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


def test_analyze_takes_the_compiled_loop(monkeypatch, clean_trace):
    real, done = phase.kernels.phase_steps, []

    def counted(iq, gain, carrier, step, summary):
        done.append(len(step))
        real(iq, gain, carrier, step, summary)

    monkeypatch.setattr(phase.kernels, "phase_steps", counted)
    dshlab.analyze(clean_trace)
    assert sum(done) == len(clean_trace) - 1


def test_environment_chooses_the_variant():
    code = "from dshlab._simd import kernels; print(kernels.__name__)"
    env = os.environ | {"DSHLAB_SIMD": "portable"}
    chosen = subprocess.check_output([sys.executable, "-P", "-c", code], env=env, text=True)
    assert chosen.strip() == "dshlab._phase"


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
