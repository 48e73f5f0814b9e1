"""What the simulator's tests share."""

from itertools import pairwise

import numpy as np
from scipy import signal

from dshlab.sim import RateEquationLaser

PAPER = RateEquationLaser.preset("paper")


def welch(x, rate, segment):
    """Frequencies above zero, the PSD, and what each bin counts for in a mean of many."""
    f, psd = signal.welch(x, rate, nperseg=segment)
    # Half-overlapping Hann segments keep nine tenths of the record's information.
    return f[1:], psd[1:], 0.9 * (len(x) / segment - 0.5)


def assert_follows(x, rate, theory, edges, segment, slack=0.0):
    """The PSD of `x` meets `theory(f)` to four standard deviations in each band."""
    f, psd, weight = welch(x, rate, segment)
    for low, high in pairwise(edges):
        band = (f > low) & (f < high)
        ratio = np.mean(psd[band] / theory(f[band]))
        assert abs(ratio - 1) < 4 / np.sqrt(weight * band.sum()) + slack, (low, high, ratio)


def phase_and_amplitude(trace):
    """The beat's phase in rad and its relative amplitude, for a centred I/Q trace."""
    z = trace.samples.astype(complex)
    return np.unwrap(np.angle(z)), np.abs(z) / np.abs(z).mean()
