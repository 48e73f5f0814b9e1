"""Takes the steps of the rate equations in many slices of time at once.

Each step needs the one before, but the laser forgets its state within nanoseconds. So a slice
starts a little early from the steady state, under the very noise that the slice before it ends
with, and has joined that slice's path by the time its own steps begin. Every join is checked. If
one does not fit, or the laser forgets too slowly, the steps are taken one after the other instead.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from dshlab import _simd
from dshlab._threads import ordered_map
from dshlab._types import Array, Floats, Progress
from dshlab.errors import DshlabError
from dshlab.sim.colored import LOWEST, ColoredNoise, random_key
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.streams import block_sizes
from dshlab.units import format_quantity

_SETTLING = 30  # decay times, after which 1e-13 of a disturbance is left
# Steps in a slice. With more, a block's noise would leave the cache; with a power of two, all
# slices would compete for the same part of it.
_SLICE = 8192 + 32
_LONGEST_RUN_IN = 4 * _SLICE  # steps; beyond it, slices would gain little over one long run
# Two slices fit if they differ by less than this share of one step's shot noise. A mismatch is one
# more such kick in thousands of steps, so it adds under 1e-9 to the noise's power.
_JOIN = 1e-3
_WHITE, _COLORED = 4, 3  # rows of the noise


@dataclass(eq=False)
class _Block:
    """Consecutive steps, which one thread takes."""

    start: int  # the first step's place in the run
    count: int
    noise: Array  # for the run-in and the steps
    #: The photons and carriers with which each slice began and ended, and its samples' sums.
    outcome: tuple[Floats, Floats, Floats] | None = None


def relaxation_rates(laser: RateEquationLaser) -> Array:
    """The two complex rates in 1/s at which a small disturbance grows; their real parts are < 0."""
    return np.linalg.eigvals(laser._jacobian[:2])


def stepped_means(
    laser: RateEquationLaser,
    rate: float,
    stride: int,
    length: int,
    rng: np.random.Generator,
    progress: Progress | None,
) -> Iterator[Array]:
    """`length` samples at `rate` (Hz) of δν in Hz, δP/P and δN/N, one for every `stride` steps.

    Each is a mean with triangular weights over two strides.
    """
    stepper = _Stepper(laser, 1 / (rate * stride), stride, rng)
    unsettled = math.ceil(stepper.settling / stride) + 1
    total = (unsettled + length) * stride
    unit = stride**2 * np.array([[2 * np.pi * stepper.step], [laser.photons], [laser.carriers]])
    unfinished: Array = np.zeros((3, 2))
    for block, sums in stepper.run(total):
        sums[:, :2] += unfinished
        first, stop = block.start // stride, (block.start + block.count) // stride
        unfinished = sums[:, stop - first :]
        if progress:
            progress(min(block.start + block.count, total), total)
        yield sums[:, max(unsettled - first, 0) : min(stop, unsettled + length) - first] / unit


class _Stepper:
    """One run of a laser, in steps of `step` s that are added up in strides."""

    def __init__(
        self, laser: RateEquationLaser, step: float, stride: int, rng: np.random.Generator
    ) -> None:
        self._kernels = _simd.laser_kernels()
        self._laser, self.step, self._stride, self._rng = laser, step, stride, rng
        self._keys = [random_key(rng) for _ in range(_WHITE)]
        self._steady = np.array([[laser.photons], [laser.carriers]])
        self._parameters = asdict(laser) | {
            "modal_gain": laser._modal_gain,
            "pump": laser._pump,
            "photons": laser.photons,
            "carriers": laser.carriers,
        }
        events = np.array([[laser.photon_decay_rate * laser.photons], [laser._pump]]) * step
        self._tolerance = _JOIN * np.sqrt(events)
        # Euler's steps forget more slowly than a laser that rings. They may also forget at once.
        left = max(np.abs(1 + relaxation_rates(laser) * step).max(), 1 / math.e)
        self.settling = math.ceil(_SETTLING / -math.log(left))  # steps
        sliced = self.settling <= _LONGEST_RUN_IN
        self._run_in = _round_up(self.settling, self._kernels.TILE_SIZE) if sliced else 0

    def run(self, total: int) -> Iterator[tuple[_Block, Floats]]:
        """The blocks of at least `total` steps in order, each with the sums of its samples."""
        state = None
        for block in ordered_map(self._in_slices, self._blocks(total)):
            if state is None:
                state = block.outcome[0][:, :1] if block.outcome else self._steady
            if block.outcome and self._joined(state, *block.outcome[:2]):
                _, ends, sums = block.outcome
            else:
                ends = self._in_every_slice(state)
                sums = self._advance(block, ends, 0, block.count)
            state = ends[:, -1:]
            if not (state > 0).all():
                raise self._out_of_range("carrier" if state[1, 0] == 0 else "photon")
            yield block, sums

    def _blocks(self, total: int) -> Iterator[_Block]:
        """Blocks with their coloured noise, which remembers too long to be made in slices."""
        laser, kernels = self._laser, self._kernels
        lowest = max(1 / total, 2 * LOWEST) / self.step
        sources = [
            ColoredNoise(exponent, 1 / self.step, lowest, seed=random_key(self._rng))
            for exponent in (laser.photon_exponent, laser.photon_exponent, laser.carrier_exponent)
        ]
        before, start = [source.draw(self._run_in) for source in sources], 0
        total = _round_up(total, kernels.SLICE_COUNT * kernels.TILE_SIZE)
        for count in block_sizes(total, kernels.SLICE_COUNT * _SLICE):
            noise = np.empty((_WHITE + _COLORED, self._run_in + count), np.float32)
            noise[_WHITE:, : self._run_in] = before
            for source, row in zip(sources, noise[_WHITE:, self._run_in :], strict=True):
                source._fill(row)
            before = list(noise[_WHITE:, count:].copy())
            yield _Block(start, count, noise)
            start += count

    def _in_slices(self, block: _Block) -> _Block:
        """Draw a block's white noise, and take its steps without knowing the state before it."""
        for key, row in zip(self._keys, block.noise, strict=False):
            self._kernels.fill_normal(key, block.start, row)
        if self._run_in:
            span = block.count // self._kernels.SLICE_COUNT
            state = self._in_every_slice(self._steady)
            self._kernels.advance(
                self._parameters, self.step, state, block.noise, 0, span, self._run_in
            )
            block.outcome = state.copy(), state, self._advance(block, state, span, span)
        return block

    def _advance(self, block: _Block, state: Floats, spacing: int, count: int) -> Floats:
        """Move `state` on from the end of the run-in, and return the sums of the samples."""
        position = block.start % self._stride
        sums = np.zeros((3, (position + block.count) // self._stride + 2))
        place = (self._run_in, spacing, count)
        self._kernels.advance(
            self._parameters, self.step, state, block.noise, *place, sums, self._stride, position
        )
        return sums

    def _in_every_slice(self, state: Floats) -> Floats:
        return np.repeat(state, self._kernels.SLICE_COUNT, axis=1)

    def _joined(self, state: Floats, starts: Floats, ends: Floats) -> bool:
        """Whether each slice began where the one before it ended, and the first at `state`."""
        gaps = np.abs(starts - np.hstack([state, ends[:, :-1]]))
        return bool((gaps < self._tolerance).all() and (ends > 0).all())

    def _out_of_range(self, which: str) -> DshlabError:
        current = format_quantity(self._laser.current, "A", 4)
        threshold = format_quantity(self._laser.threshold_current, "A", 4)
        return DshlabError(
            f"the noise drove the {which} number to zero, where the equations end: raise the "
            f"current of {current} further above the threshold of {threshold}, weaken the flicker "
            f"noise, or shorten the step of {format_quantity(self.step, 's')}"
        )


def _round_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit
