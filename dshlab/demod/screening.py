"""Finds the stretches of a record whose phase is not the laser's: fades, slips and jumps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._simd import kernels
from dshlab._types import Array, Mask
from dshlab.demod.carrier import Carrier

_CHUNK = kernels.CHUNK_SIZE
_SLIP_SPAN = 6  # samples within which a slip completes its turn
_FADED_SNR = 12.0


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
    """Judges each chunk of a record against what is usual in it."""

    def __init__(self, carrier: Carrier) -> None:
        power = (np.abs(carrier.pieces) ** 2).mean(axis=1)
        pieces = carrier.pieces[power > 0.1 * np.quantile(power, 0.75)]
        self.gain = float(np.median((np.abs(pieces) ** 2).mean(axis=1)) ** -0.5)
        self.turn = carrier.residual / carrier.sample_rate
        steps = np.angle(pieces[:, 1:] * pieces[:, :-1].conj() * np.exp(-2j * np.pi * self.turn))
        phase = np.cumsum(steps, axis=1)
        self._faded = float(np.clip(_FADED_SNR / carrier.snr, 0.03, 0.5))
        # The limits are far out, since a clean record of 1e9 samples must pass them all.
        self._step_limit = 8.5 * _spread(steps) + 1e-5
        self._slip_limit = max(4.0, 6.5 * _spread(phase[:, _SLIP_SPAN:] - phase[:, :-_SLIP_SPAN]))
        self._drift_limit = 10 * _spread(phase[:, -1:]) + 2 * self._step_limit

    def blank(self, steps: Array, summary: Array) -> Tally:
        """Overwrite the bad stretches of `steps` with NaN. `summary` is from `phase_steps`."""
        power, least, total, largest, mean_phase = summary.T
        faded = ~(power > self._faded) | np.isinf(power)
        noisier = 1 / np.sqrt(np.clip(power, self._faded, 1))
        sizes = np.minimum(len(steps) - _CHUNK * np.arange(len(power)), _CHUNK)
        jumped = (largest / noisier > self._step_limit) | (abs(total) / noisier > self._drift_limit)
        jumped |= _small_jumps(total, mean_phase, noisier, ~faded & (sizes == _CHUNK))
        slipped = np.zeros_like(faded)
        for chunk in np.flatnonzero(~faded & ((least < 0.15 * power) | (largest > 2))):
            slipped[chunk] = self._slips(steps, int(chunk))
        bad = faded | jumped | slipped
        if not bad.any():
            return Tally(len(steps))
        removed = np.repeat(_widen(bad), _CHUNK)[: len(steps)]
        steps[removed] = np.nan
        # The ragged ends of a fade belong to it.
        slipped &= ~_widen(faded)
        jumped &= ~_widen(faded | slipped)
        return Tally(
            len(steps), int(sizes[faded].sum()), int(removed.sum()), _runs(slipped), _runs(jumped)
        )

    def _slips(self, steps: Array, chunk: int) -> bool:
        near = steps[max(chunk * _CHUNK - _SLIP_SPAN, 0) : (chunk + 1) * _CHUNK + _SLIP_SPAN]
        return bool(np.abs(np.convolve(near, np.ones(_SLIP_SPAN))).max() > self._slip_limit)


def _small_jumps(total: Array, mean_phase: Array, noisier: Array, usable: Mask) -> Mask:
    """Jumps that the noise hides in single samples, and that show in the chunks' mean phases."""
    jumped = np.zeros_like(usable)
    pairs = np.flatnonzero(usable[:-1] & usable[1:])
    if len(pairs) >= 16:
        change = (total[:-1] + np.diff(mean_phase))[pairs]
        change = np.abs(change - _order_statistic(change, 0.5)) / noisier[pairs]
        # Nine in ten normal values lie within 1.64 σ, which few chunks tell only roughly.
        limit = _order_statistic(change, 0.9) / 1.64 * (7.5 + 25 / np.sqrt(len(pairs))) + 1e-5
        jumped[pairs[change > limit]] = jumped[pairs[change > limit] + 1] = True
    return jumped


def _order_statistic(values: Array, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


def _spread(rows: Array) -> float:
    """The RMS that is usual for the rows, whatever a few of them hold."""
    each = np.sqrt((rows**2).mean(axis=1))
    return float(np.quantile(each, 0.75))


def _widen(bad: Mask) -> Mask:
    return np.convolve(bad, np.ones(3))[1:-1] > 0


def _runs(bad: Mask) -> int:
    return int(np.count_nonzero(np.diff(bad.astype(int), prepend=0) == 1))
