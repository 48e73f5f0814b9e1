import numpy as np
import pytest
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
