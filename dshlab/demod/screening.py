"""Finds the stretches of a record whose phase is not the laser's: fades, slips and jumps.

The record is judged in chunks of 256 samples. The limits lie far out, because a clean record of
1e9 samples must pass them all, and because their scale is estimated from excerpts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dshlab._runs import runs
from dshlab._simd import kernels
from dshlab._types import Array, Mask
from dshlab.demod.carrier import Carrier

_CHUNK = kernels.CHUNK_SIZE

# What is usual is taken from the excerpts that have light: those with more than a tenth of the
# power at this quantile. It holds while a quarter of the record is lit.
_LIT_QUANTILE = 0.75
_LIT_POWER = 0.1
_USUAL_QUANTILE = 0.75  # of the excerpts' RMS values: on the noisy side, yet deaf to a few faults

# A chunk has faded where the carrier over the noise in one sample falls below this. There the
# noise outgrows the carrier once in exp(12) = 160 000 samples, and the phase starts to slip.
_FADED_SNR = 12.0
# Of the usual power. Even a strong beat counts as faded 15 dB down, where its floor would rule the
# average; and a weak one not before 3 dB, or its ordinary swings would count.
_FADED_POWER = (0.03, 0.5)

# A normal step exceeds 6.1 σ once in 1e9. The rest allows for the error of σ, and for the
# arctangent's heavier tails in noise.
_STEP_SIGMAS = 8.5
_DRIFT_SIGMAS = 10.0  # for a chunk's total step, whose σ comes from only one value an excerpt
_ROUNDING = 1e-5  # rad, added to the limits so that a beat without any noise passes them

_SLIP_SPAN = 6  # samples within which a slip completes its turn
_SLIP_SIGMAS = 6.5  # of the phase's change over that span: exceeded once in 1e10
_LEAST_SLIP = 4.0  # rad: a turn of 2π, less what noise can take from it
# To slip, the phasor must pass close by zero or leap round it. Only such chunks are searched.
_SLIP_DIP = 0.15  # of the chunk's mean power
_SLIP_LEAP = 2.0  # rad in one step

# Small jumps show in the change of the mean phase from one chunk to the next. Its σ is taken from
# a quantile, which the jumps do not move: nine in ten normal values lie within 1.64 σ.
_JUMP_QUANTILE, _JUMP_QUANTILE_SIGMAS = 0.9, 1.64
_JUMP_SIGMAS = 7.5  # 5.2 σ is exceeded once in 1e9 samples; flicker noise has heavier tails
_JUMP_MARGIN = 25.0  # σ·√chunks: the quantile's error is σ/√chunks, so 3.3 errors of the limit
_FEWEST_CHUNKS = 16  # with fewer, that quantile would be the jump itself

# A jump also stands by a factor over the median of some chunks before it, and of as many after it.
_OVER_LARGEST = 2.4, 7  # for a chunk's largest step, whose median is 3σ and steady: about 7σ
_OVER_NORMAL = 9.0, 15  # for a normal value's size, whose median is 0.67σ: about 6σ


@dataclass(frozen=True)
class Tally:
    """What screening found. `samples`, `faded` and `removed` count demodulated samples."""

    samples: int = 0
    faded: int = 0
    removed: int = 0
    slips: int = 0
    jumps: int = 0

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


class Screen:
    """Judges each chunk of a record against what is usual in it.

    `gain` brings the samples to an amplitude of about one, and `turn` is the beat's frequency in
    cycles a sample.
    """

    def __init__(self, carrier: Carrier) -> None:
        power = (np.abs(carrier.pieces) ** 2).mean(axis=1)
        lit = power > _LIT_POWER * np.quantile(power, _LIT_QUANTILE)
        pieces = carrier.pieces[lit]
        self.gain = float(np.median(power[lit]) ** -0.5)
        self.turn = carrier.residual / carrier.sample_rate
        steps = np.angle(pieces[:, 1:] * pieces[:, :-1].conj() * np.exp(-2j * np.pi * self.turn))
        phase = np.cumsum(steps, axis=1)
        over_span = phase[:, _SLIP_SPAN:] - phase[:, :-_SLIP_SPAN]
        self._faded = float(np.clip(_FADED_SNR / carrier.snr, *_FADED_POWER))
        self._step_limit = _STEP_SIGMAS * _usual_rms(steps) + _ROUNDING
        self._slip_limit = max(_LEAST_SLIP, _SLIP_SIGMAS * _usual_rms(over_span))
        # Either end of a chunk may also hold the largest noise that a step is allowed.
        self._drift_limit = _DRIFT_SIGMAS * _usual_rms(phase[:, -1:]) + 2 * self._step_limit

    def blank(self, steps: Array, summary: Array) -> tuple[Tally, Array]:
        """Overwrite the bad stretches of `steps` with NaN. Both are from `polar_steps`.

        Returns what was found, and the rows of `Block.chunks`.
        """
        power, least, total, largest, mean_phase = np.ascontiguousarray(summary.T)
        count = steps.shape[1]
        faded = ~(power > self._faded) | np.isinf(power)
        # A weaker beat has a noisier phase, which this factor takes back to the usual.
        scale = np.sqrt(np.clip(power, self._faded, 1))
        jumped = _sudden(largest * scale, self._step_limit, *_OVER_LARGEST)
        jumped |= _sudden(abs(total) * scale, self._drift_limit, *_OVER_NORMAL)
        sizes = np.minimum(count - _CHUNK * np.arange(len(power)), _CHUNK)
        jumped |= _small_jumps(total, mean_phase, scale, ~faded & (sizes == _CHUNK))
        slipped = ~faded & ((least < _SLIP_DIP * power) | (largest > _SLIP_LEAP))
        for chunk in np.flatnonzero(slipped):
            slipped[chunk] = self._slips(steps[0], int(chunk))
        bad = faded | jumped | slipped
        chunks = np.array([sizes, sizes, power, total], np.float32)
        chunks[2] *= chunks[0]
        if not bad.any():
            return Tally(count), chunks
        chunks[1::2, _widen(bad)] = 0
        removed = np.repeat(_widen(bad), _CHUNK)[:count]
        np.copyto(steps, np.nan, where=removed)
        # The ragged ends of a fade belong to it.
        slipped &= ~_widen(faded)
        jumped &= ~_widen(faded | slipped)
        lost = int(sizes[faded].sum()), int(removed.sum())
        return Tally(count, *lost, len(runs(slipped)), len(runs(jumped))), chunks

    def _slips(self, steps: Array, chunk: int) -> bool:
        near = steps[max(chunk * _CHUNK - _SLIP_SPAN, 0) : (chunk + 1) * _CHUNK + _SLIP_SPAN]
        return bool(np.abs(np.convolve(near, np.ones(_SLIP_SPAN))).max() > self._slip_limit)


def _small_jumps(total: Array, mean_phase: Array, scale: Array, usable: Mask) -> Mask:
    """Jumps that the noise hides in single samples, and that show in the chunks' mean phases."""
    jumped = np.zeros_like(usable)
    pairs = np.flatnonzero(usable[:-1] & usable[1:])
    if len(pairs) >= _FEWEST_CHUNKS:
        change = (total[:-1] + np.diff(mean_phase))[pairs]
        change = np.abs(change - _order_statistic(change, 0.5)) * scale[pairs]
        sigma = _order_statistic(change, _JUMP_QUANTILE) / _JUMP_QUANTILE_SIGMAS
        limit = sigma * (_JUMP_SIGMAS + _JUMP_MARGIN / np.sqrt(len(pairs))) + _ROUNDING
        first = pairs[_sudden(change, limit, *_OVER_NORMAL)]
        jumped[first] = jumped[first + 1] = True
    return jumped


def _sudden(sizes: Array, limit: float, factor: float, neighbours: int) -> Mask:
    """Which of the `sizes` exceed the `limit`, and `factor` times their `neighbours` on both sides.

    A laser that is noisier for a while has not jumped, and leaving that out would hide it.
    """
    sudden = sizes > limit
    if sudden.any() and len(sizes) > 2 * neighbours:
        windows = sliding_window_view(np.pad(sizes, neighbours, "reflect"), neighbours)
        places = np.flatnonzero(sudden)
        usual = np.median(windows[[places, places + neighbours + 1]], axis=-1).max(axis=0)
        sudden[places] = ~(sizes[places] <= factor * usual)
    return sudden


def _order_statistic(values: Array, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


def _usual_rms(rows: Array) -> float:
    """The RMS that is usual for the rows, whatever a few of them hold."""
    return float(np.quantile(np.sqrt((rows**2).mean(axis=1)), _USUAL_QUANTILE))


def _widen(bad: Mask) -> Mask:
    """`bad`, and the chunks next to them."""
    return np.convolve(bad, np.ones(3))[1:-1] > 0
