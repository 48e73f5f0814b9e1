import numpy as np
import pytest
from loops import kernels  # noqa: F401
from scipy import signal

from dshlab import DshlabError, SpectrumAccumulator

RATE = 1e6


def accumulated(steps, block=None):
    accumulator = SpectrumAccumulator(RATE, len(steps))
    for start in range(0, len(steps), block or len(steps)):
        accumulator.add(steps[start : start + (block or len(steps))])
    return accumulator


def over_theory(spectrum):
    """White steps of variance one are a random walk of the phase."""
    return spectrum.psd * RATE / 2 * 4 * np.sin(np.pi * spectrum.frequency / RATE) ** 2


def test_level_is_absolute_in_every_decade_down_to_the_record_length():
    n = 2**21
    spectrum = accumulated(np.random.default_rng(0).standard_normal(n)).spectrum()
    assert spectrum.frequency[0] < 5 * RATE / n
    assert (np.diff(spectrum.frequency) > 0).all()
    for low in 10.0 ** np.arange(6):
        part = spectrum.between(low, 10 * low)
        mean = np.average(over_theory(part), weights=part.weight)
        assert mean == pytest.approx(1, abs=4 / np.sqrt(part.weight.sum()))


def test_top_stage_equals_scipy_welch():
    steps = np.random.default_rng(1).standard_normal(2**19)
    spectrum = accumulated(steps).spectrum().between(0.05 * RATE, RATE)
    f, psd = signal.welch(steps, RATE, nperseg=round(RATE / spectrum.resolution[0]), detrend=False)
    theirs = np.interp(spectrum.frequency, f, psd) * RATE / 2
    np.testing.assert_allclose(over_theory(spectrum), theirs, rtol=1e-4)


@pytest.mark.parametrize("size", [128, 256, 512, 600, 1024, 2048, 4096, 8192, 2**15])
@pytest.mark.parametrize("channels", [1, 2])
def test_sums_of_segments_equal_scipys(kernels, size, channels):
    rng = np.random.default_rng(size)
    rows = rng.standard_normal((channels, 6 * size + 5), np.float32)
    rows[-1] += np.roll(rows[0], 3)
    rows[0, 2 * size] = np.nan  # it spoils two of the eleven segments, and leaves an odd number
    rows[-1, 2 * size + 1] = np.inf
    power, cross, counted = kernels.segment_sums(rows, size, np.array([0, 2, 7], np.intp))
    assert counted.tolist() == [segment not in (3, 4) for segment in range(11)]
    transform = signal.ShortTimeFFT(signal.get_window("hann", size), size // 2, 1.0)
    with np.errstate(invalid="ignore"):
        spectra = transform.stft(rows.astype(float), p0=1, p1=12)[..., counted]
    parts = np.split(np.abs(spectra) ** 2, [2, 5], axis=-1)  # of the nine that count
    expected = np.array([part.sum(axis=-1) for part in parts])
    np.testing.assert_allclose(power, expected, atol=2e-6 * expected.max())
    product = (spectra[0].conj() * spectra[-1]).sum(axis=-1) * (channels == 2)
    np.testing.assert_allclose(cross, product, atol=2e-6 * expected.max())


def test_a_strong_line_leaves_only_rounding_in_the_other_bins(kernels):
    line = np.sin(2 * np.pi * 300 / 4096 * np.arange(2**16)).astype(np.float32)
    power = kernels.segment_sums(line[None], 4096, np.zeros(1, np.intp))[0][0, 0]
    assert np.delete(power, [299, 300, 301]).max() < 1e-13 * power[300]


@pytest.mark.parametrize("length", [96, 5003])
def test_decimator_agrees_with_numpy(kernels, length):
    rng = np.random.default_rng(0)
    x = rng.standard_normal(length, np.float32)
    taps = rng.standard_normal(kernels.TAP_COUNT, np.float32)
    expected = np.correlate(x, taps)[::8]
    out = np.empty(len(expected), np.float32)
    kernels.decimate(x, taps, out)
    np.testing.assert_allclose(out, expected, atol=2e-5)


@pytest.mark.parametrize("frequency", [0.0007, 0.004, 0.0049, 0.0052, 0.02, 0.039, 0.087, 0.126])
def test_a_tone_keeps_its_power_in_every_stage_and_leaves_no_alias(frequency):
    steps = np.diff(np.sin(2 * np.pi * frequency * np.arange(2**21 + 1)))
    spectrum = accumulated(steps).spectrum()
    near = np.abs(spectrum.frequency / RATE / frequency - 1) < 0.1
    power = spectrum.psd * spectrum.resolution
    assert power[near].sum() == pytest.approx(0.5, rel=1e-3)
    if frequency > 0.04:  # its alias would be in the second stage, and is 120 dB down in the steps
        alias = spectrum.between(0.0005 * RATE, 0.04 * RATE)
        assert (over_theory(alias) * alias.resolution).max() * 2 / RATE < 1e-12 * steps.var()


def test_degrees_of_freedom_match_the_scatter():
    rng = np.random.default_rng(2)
    spectra = [accumulated(rng.standard_normal(2**13)).spectrum() for _ in range(500)]
    ratios, first = np.array([over_theory(s) for s in spectra]), spectra[0]
    for stage in (first.resolution == step for step in np.unique(first.resolution)):
        assert np.mean(ratios.var(axis=0)[stage] * first.dof[stage] / 2) == pytest.approx(1, 0.06)
        # The variance of 500 values scatters by 6%.
        band = ratios[:, stage].mean(axis=1)
        assert band.var() * first.weight[stage].sum() == pytest.approx(1, abs=0.22)


@pytest.mark.parametrize("block", [100, 4097, 50_000])
def test_block_size_does_not_matter(block):
    steps = np.random.default_rng(3).standard_normal(2**17)
    whole, pieces = (accumulated(steps, size).spectrum() for size in (None, block))
    np.testing.assert_allclose(pieces.psd, whole.psd, rtol=1e-4)


def test_blocks_in_parallel_give_the_same_whatever_the_threads(monkeypatch):
    steps = np.random.default_rng(6).standard_normal(2**22 + 999, np.float32)
    steps[[70_000, 3_000_000]] = np.nan
    spectra = []
    for threads in "13":
        monkeypatch.setenv("DSHLAB_THREADS", threads)
        accumulator = SpectrumAccumulator(RATE, len(steps))
        accumulator.extend(np.split(steps, [1, 70_001, 71_000, 2**20 + 3, 3 * 2**20]))
        spectra.append(accumulator.spectrum())
    np.testing.assert_array_equal(spectra[0].psd, spectra[1].psd)
    whole = accumulated(steps).spectrum()
    np.testing.assert_allclose(spectra[0].psd, whole.psd, rtol=1e-4)
    np.testing.assert_array_equal(spectra[0].weight, whole.weight)


def test_records_are_averaged_and_never_joined():
    rng = np.random.default_rng(4)
    first, second = rng.standard_normal(2**15), 100 + rng.standard_normal(2**15)
    apart = [accumulated(steps) for steps in (first, second)]
    together = accumulated(first)
    together.end_record()
    together.add(second)
    mean = (apart[0].spectrum().psd + apart[1].spectrum().psd) / 2
    np.testing.assert_allclose(together.spectrum().psd, mean, rtol=1e-5)
    np.testing.assert_allclose((apart[0] + apart[1]).spectrum().psd, mean, rtol=1e-5)


def test_gaps_cost_degrees_of_freedom_and_bias_nothing():
    steps = np.random.default_rng(5).standard_normal(2**19)
    whole = accumulated(steps).spectrum()
    steps[100_000:300_000] = np.nan
    gapped = accumulated(steps).spectrum()
    assert gapped.dof[-1] / whole.dof[-1] == pytest.approx(1 - 200_000 / 2**19, abs=0.02)
    mean = np.average(over_theory(gapped), weights=gapped.weight)
    assert mean == pytest.approx(1, abs=4 / np.sqrt(gapped.weight.sum()))


def test_misuse_is_named():
    with pytest.raises(DshlabError, match="too short"):
        SpectrumAccumulator(RATE, 10)
    with pytest.raises(DshlabError, match="real phase steps"):
        SpectrumAccumulator(RATE, 4096).add(np.ones(10, complex))
    with pytest.raises(DshlabError, match="no stretch"):
        SpectrumAccumulator(RATE, 4096).spectrum()
    with pytest.raises(DshlabError, match="same arguments"):
        SpectrumAccumulator(RATE, 4096) + SpectrumAccumulator(2 * RATE, 4096)
