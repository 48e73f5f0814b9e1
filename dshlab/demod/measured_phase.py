"""Takes a record of phase or frequency, as a meter gives it, to screened steps of the phase."""

from __future__ import annotations

import numpy as np

from dshlab._runs import runs
from dshlab._simd import kernels
from dshlab._types import Array, Floats
from dshlab.demod.sampling import excerpts, require_finite
from dshlab.demod.screening import Tally
from dshlab.errors import DshlabError
from dshlab.trace import Trace

_EXCERPTS = (2**13, 8)  # samples in each, and how many, from which the usual steps are judged
_TURN = 2 * np.pi
_ROUNDING = 1e-3  # relative; a wrapped phase that was printed may span this much more than a turn
# rad. If one normal step in a thousand is wider, one in a million passes ±π and gains a false turn.
_WIDEST_STEP, _NEARLY_ALL = 2.1, 0.999
_RUN = 64  # steps that share a median, which follows the frequency's drift
# A step is a glitch or a slip beyond this many times the departure that 99% of them stay within.
# That is 9σ of normal noise, which a clean record of 1e9 samples never reaches.
_OUTLIER, _USUAL = 3.5, 0.99
_LEVEL = 2.0  # times a meter's resolution, within which no step is an outlier


class MeasuredPhase:
    """The steps of a record whose `quantity` is a phase in rad or a frequency in Hz.

    A discriminator's voltage is a frequency too, at `slope` Hz/V.

    Attributes
    ----------
    count
        Of steps.
    frequency
        Hz, the beat's: the record's own, or the slope of its phase.
    resolution
        Hz, the least difference between readings of frequency; zero for a phase.
    """

    def __init__(self, trace: Trace, slope: float = 1.0) -> None:
        self._trace, self._slope = trace, slope
        rows = excerpts(trace.samples, *_EXCERPTS).astype(float)
        self._is_phase = trace.quantity == "phase"
        self.count = len(trace) - self._is_phase
        self._wrapped, self._mean = False, 0.0
        steps = self._raw_steps(rows)
        if self._is_phase and np.ptp(rows) <= _TURN * (1 + _ROUNDING):
            self._wrapped, self._mean = True, float(np.angle(np.exp(1j * steps).mean()))
            steps = self._raw_steps(rows)
            if (widest := np.quantile(np.abs(steps), _NEARLY_ALL)) > _WIDEST_STEP:
                raise DshlabError(
                    f"the phase seems wrapped, and moves by up to {widest:.2g} rad from one "
                    "sample to the next, so its turns cannot be counted: sample faster, or have "
                    "the meter unwrap it"
                )
        # Taken out in double precision: a counter's 100 MHz would swamp its noise in single.
        self._mean += float(np.median(steps))
        self.frequency = self._mean * trace.sample_rate / _TURN
        steps = steps.reshape(-1)
        levels = np.diff(np.unique(steps))
        if not levels.size:
            raise DshlabError(
                f"the {trace.quantity} has no noise at all, so it is not a measurement: check "
                "the channel, and export more digits"
            )
        self.resolution = 0.0 if self._is_phase else float(np.diff(np.unique(rows)).min())
        usual = np.quantile(_departures(steps), _USUAL)
        self._limit = max(_OUTLIER * usual, _LEVEL * levels.min() * (len(levels) > 1))

    def _raw_steps(self, values: Floats) -> Floats:
        if not self._is_phase:
            return values * (self._slope * _TURN / self._trace.sample_rate) - self._mean
        steps = np.diff(values) - self._mean
        return steps - _TURN * np.rint(steps / _TURN) if self._wrapped else steps

    def steps(self, start: int, stop: int) -> tuple[Array, Tally]:
        """rad, less their usual value; NaN where the meter slipped or glitched."""
        values = require_finite(self._trace.samples[start : stop + self._is_phase], start)
        steps = self._raw_steps(values.astype(float))
        bad = _departures(steps) > self._limit
        steps[bad] = np.nan
        return steps.astype(np.float32), Tally(
            len(steps), removed=int(bad.sum()), jumps=len(runs(bad))
        )


def chunk_sums(steps: Array) -> Array:
    """The rows of `Block.chunks` for steps that have no amplitude."""
    starts, kept = np.arange(0, len(steps), kernels.CHUNK_SIZE), np.isfinite(steps)
    sizes = np.diff(starts, append=len(steps))
    counts = sizes if kept.all() else np.add.reduceat(kept, starts, dtype=int)
    totals = np.add.reduceat(steps if kept.all() else np.where(kept, steps, 0), starts)
    return np.array([sizes, counts, 0 * sizes, totals])


def _departures(steps: Floats) -> Floats:
    """How far each step is from the median of those around it."""
    padded = np.pad(steps, (0, -len(steps) % _RUN), "symmetric").reshape(-1, _RUN)
    return np.abs(padded - np.median(padded, axis=1, keepdims=True)).reshape(-1)[: len(steps)]
