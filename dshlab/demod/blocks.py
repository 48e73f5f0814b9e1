"""The one loop that takes a record, block by block, to the steps of its phase and amplitude."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dshlab._threads import ordered_map
from dshlab._types import Array, Progress
from dshlab.demod.carrier import Carrier
from dshlab.demod.phase import BLOCK, LONGEST_BLOCK, block_ranges, polar_steps
from dshlab.demod.screening import Screen, Tally

T = TypeVar("T")
_KEPT_MEMORY = 2**24  # bytes, which is more than all the arrays of one block


@dataclass(frozen=True, eq=False)
class Block:
    """A stretch of a record."""

    start: int  # the place of its first step in the record
    #: For each detector two rows: the steps from each sample to the next of the phase in rad, and
    #: of the amplitude's logarithm. Both are NaN where they are to be left out.
    steps: Array
    tally: Tally  # of the detector that lost most
    #: For each chunk of the first detector: its samples, those that were kept, the sum of their
    #: power over the `Screen`'s usual one, and the sum of the kept steps of the phase in rad.
    chunks: Array


def map_blocks(
    work: Callable[[Block], T],
    carriers: Sequence[Carrier],
    screens: Sequence[Screen],
    count: int,
    progress: Progress | None = None,
) -> Iterator[T]:
    """What `work` makes of each block of the first `count` steps of one or two detectors, in order.

    Several blocks are under way at a time. Each is read, demodulated, screened and given to `work`
    in one thread.
    """

    def one_block(span: tuple[int, int]) -> T:
        start, stop = span
        steps = np.empty((len(carriers), 2, stop - start), np.float32)
        found = []
        for carrier, screen, rows in zip(carriers, screens, steps, strict=True):
            summaries = []
            for first in range(start, stop, BLOCK):  # in pieces, since samples take much memory
                own = rows[:, first - start : first - start + BLOCK]
                z = carrier.samples[first : first + own.shape[1] + 1]
                summaries.append(polar_steps(z, first, screen.turn, screen.gain, own))
            found.append(screen.blank(rows, np.concatenate(summaries)))
        tally = max((tally for tally, _ in found), key=lambda tally: tally.removed)
        return work(Block(start, steps, tally, found[0][1]))

    # glibc hands freed memory back at once, and each block would then fault its pages in anew. It
    # keeps twice the largest allocation that it has seen freed; this one is never touched.
    np.empty(_KEPT_MEMORY, np.uint8)
    spans = block_ranges(count, LONGEST_BLOCK // len(carriers))
    for (_, stop), outcome in zip(spans, ordered_map(one_block, spans), strict=True):
        yield outcome
        if progress:
            progress(stop, count)
