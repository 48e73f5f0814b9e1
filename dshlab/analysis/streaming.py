"""Reduces a record, block by block, to the spectra and counts that the fit needs."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence

import numpy as np

from dshlab._types import Array, Progress
from dshlab.analysis.observation import Observation, worst_carrier
from dshlab.demod.blocks import Block, demodulated_blocks
from dshlab.demod.carrier import Carrier
from dshlab.demod.phase import block_ranges
from dshlab.demod.screening import Tally
from dshlab.spectrum import SpectrumAccumulator

# The amplitude only guards the phase, so a few excerpts of it are enough.
_EXCERPT = 2**17
_EXCERPTS = 3


def observe(
    carriers: Sequence[Carrier],
    length: int,
    delay: float | None,
    progress: Progress | None = None,
    most: int = sys.maxsize,
) -> Observation:
    """Demodulate and screen the carriers of one or two detectors, or their first `most` samples.

    The spectra are laid out for `length` samples and `delay`.
    """
    rate, count = carriers[0].sample_rate, min(len(carriers[0].samples) - 1, most)
    phase = SpectrumAccumulator(rate, length, delay, len(carriers))
    polar = SpectrumAccumulator(rate, min(length, _EXCERPT), channels=2)
    amplitudes = SpectrumAccumulator(rate, min(length, _EXCERPT), channels=2)

    def add_excerpt(block: Block, steps: Array) -> bool:
        """Add the start of a block, and say whether most of it was good."""
        levels = block.amplitude_steps(len(steps))
        polar.add(np.stack([steps, levels.mean(axis=0)]))
        polar.end_record()
        if len(levels) == 2:
            amplitudes.add(levels + 0 * steps)  # with the phase's gaps
            amplitudes.end_record()
        return bool(np.isnan(steps).mean() < 0.02)

    tally = Tally()

    def screened() -> Iterator[Array]:
        nonlocal tally
        blocks, taken = len(block_ranges(count)), 0
        for index, block in enumerate(demodulated_blocks(carriers, count, progress)):
            steps = block.phase_steps
            if len(steps) == 2:
                steps = np.stack([steps[0] + steps[1], steps[0] - steps[1]]) / np.float32(2)
            yield steps
            tally += block.tally
            if taken * blocks <= index * _EXCERPTS:
                taken += add_excerpt(block, steps[0, :_EXCERPT])

    phase.extend(screened())
    pair = amplitudes if len(carriers) == 2 else None
    return Observation(worst_carrier(carriers), phase, polar, pair, tally, count / rate)
