"""The one loop that takes a record, block by block, to the steps of its phase and amplitude."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dshlab._threads import ordered_map
from dshlab._types import Array, Progress
from dshlab.demod.carrier import Carrier
from dshlab.demod.phase import block_ranges, phase_steps
from dshlab.demod.screening import Screen, Tally

# Of the usual amplitude. It keeps the logarithm of a dropout finite; screening leaves that out.
_LEAST_AMPLITUDE = 1e-6


@dataclass(frozen=True, eq=False)
class Block:
    """A stretch of a record. Arrays have a row for each detector."""

    phase_steps: Array  # rad from each sample to the next; NaN where they are to be left out
    tally: Tally  # of the detector that lost most
    samples: list[Array]  # complex, one more than there are steps
    gains: list[float]  # which bring those samples to an amplitude of about one

    def amplitude_steps(self, count: int | None = None) -> Array:
        """The first `count` steps of the amplitude's logarithm, or all of them."""
        stop = None if count is None else count + 1
        moduli = [np.abs(z[:stop]) * gain for z, gain in zip(self.samples, self.gains, strict=True)]
        return np.diff(np.log(np.maximum(moduli, _LEAST_AMPLITUDE)))


def demodulated_blocks(
    carriers: Sequence[Carrier], count: int, progress: Progress | None = None
) -> Iterator[Block]:
    """The first `count` steps of one or two detectors' records, screened, in order."""
    screens = [Screen(carrier) for carrier in carriers]

    def demodulated(span: tuple[int, int]) -> Block:
        start, stop = span
        samples = [carrier.samples[start : stop + 1] for carrier in carriers]
        steps = np.empty((len(samples), stop - start), np.float32)
        tallies = [
            screen.blank(row, phase_steps(z, start, screen.turn, screen.gain, row))
            for screen, z, row in zip(screens, samples, steps, strict=True)
        ]
        worst = max(tallies, key=lambda tally: tally.removed)
        return Block(steps, worst, samples, [screen.gain for screen in screens])

    spans = block_ranges(count)
    for (_, stop), block in zip(spans, ordered_map(demodulated, spans), strict=True):
        yield block
        if progress:
            progress(stop, count)
