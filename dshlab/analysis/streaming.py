"""Reduces a record, block by block, to the spectra and counts that the fit needs.

The amplitude's spectrum is taken over the very segments of the phase's. So whatever a stray signal
adds to the one, at any time in the record, it adds to the other, and cannot pass for the laser's.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence

import numpy as np

from dshlab._types import Array, Progress
from dshlab.analysis.beat_spectra import BeatSpectra, worst_carrier
from dshlab.demod.blocks import Block, map_blocks
from dshlab.demod.carrier import Carrier
from dshlab.demod.screening import Tally
from dshlab.spectrum import SpectrumAccumulator
from dshlab.spectrum.welch import PreparedBlock


def observe(
    carriers: Sequence[Carrier],
    length: int,
    delay: float | None,
    progress: Progress | None = None,
    most: int = sys.maxsize,
) -> BeatSpectra:
    """Demodulate and screen the carriers of one or two detectors, or their first `most` samples.

    The spectra are laid out for `length` samples and `delay`.
    """
    rate, count = carriers[0].sample_rate, min(len(carriers[0].samples) - 1, most)
    pairs = 1 if len(carriers) == 1 else 3
    spectra = [SpectrumAccumulator(rate, length, delay, channels=2) for _ in range(pairs)]

    def transform(block: Block) -> tuple[list[PreparedBlock], Tally]:
        inputs = zip(spectra, _channel_pairs(block.steps), strict=True)
        return [spectrum._prepare(rows, block.start) for spectrum, rows in inputs], block.tally

    tally = Tally()
    for prepared, found in map_blocks(transform, carriers, count, progress):
        tally += found
        for spectrum, block in zip(spectra, prepared, strict=True):
            spectrum._join(block)
    for spectrum in spectra:
        spectrum.end_record()
    polar, phase, amplitudes = spectra if pairs == 3 else (spectra[0], spectra[0], None)
    return BeatSpectra(worst_carrier(carriers), phase, polar, amplitudes, tally, count / rate)


def _channel_pairs(steps: Array) -> list[Array]:
    """The rows for an observation's `polar`, and with two detectors `phase` and `amplitudes`."""
    if len(steps) == 1:
        return [steps[0]]
    mean = (steps[0] + steps[1]) / 2
    return [mean, np.stack([mean[0], mean[0] - steps[1, 0]]), steps[:, 1]]
