"""Finds and removes a fixed phasor beside the beat note, such as pick-up of the shifter's drive.

The laser's noise moves the beat's phasor along an arc. Pick-up P at the beat's own frequency ω
moves the arc's centre away from zero, and so changes the scale of the phase that the arctangent
gives. It also makes the amplitude follow the phase ψ, to first order as

    |z| = R + Re(P*·exp(i(ψ − ωt))),

which is the regression made here. Noise in the amplitude and in the phase are independent about the
true centre, so repeating it on the corrected samples ends there.

P has two parts. The tangential one tilts the arc, which shows at once but hardly changes the scale.
The radial one sets the scale, and shows only in the arc's curvature, which needs a long arc.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from dshlab._runs import runs
from dshlab._types import Array
from dshlab.demod.sampling import require_finite
from dshlab.estimate import Z95
from dshlab.trace import LazySamples

# Samples that share one fit. The drive's phase must be steady against the recorder's clock for this
# long, and the arc's curvature must show in it.
_STRETCH = 2**16
_MOST_STRETCHES = 4  # that are searched; one of them is lit unless most of the record is dark
_BLEND = _STRETCH // 16  # samples on either side of a seam over which two fits are cross-faded
# Each chunk's mean amplitude is taken out, so that fading and slow intensity noise do not count.
_CHUNK = 1024
_FEWEST_CHUNKS = 16  # their scatter gives the errors
_LIT = 0.3  # of the brightest chunk's amplitude; a dimmer one has faded
_PADDING = 8  # of the transform that looks for ω: it is then known to 0.4 rad over the stretch
_SIGNIFICANT = 6.0  # standard errors; few chunks give errors with long tails
_SETTLED = 0.1  # of a standard error; a smaller correction is the last
_FEWEST_LAGS = 8  # in a chunk, for its noise to count as having a correlation time
_ROUNDS = 12  # of correction, at most; three are usual
# These are relative to the beat's amplitude.
_CONVERGED = 1e-4
_NEGLIGIBLE = 2e-3  # changes the linewidth by 0.4%; a diode's own chirp can tilt the arc this much
_MEASURABLE = 0.04  # a radial part that one stretch tells no better than this is left alone
_LARGEST = 0.7  # beyond this the first-order regression may run away
# Additive noise, and a filter that cuts the beat's wings, bend the arc too. Where neighbouring
# samples of the phase differ by a share ρ of its variance, they mimic a radial part of up to ρ².
_BEND = 1.5
# A spur turns the phasor on a small circle of its own, which mimics a radial part of about the
# arc's thickness.
_THICK = 2.0
_TILT = 0.15  # likewise a receiver's dispersion mimics a tangential part: this times ρ, at 0.3 rad


@dataclass(frozen=True)
class Pickup:
    """What the arc shows. All is relative to the beat's amplitude."""

    size: float = 0.0  # zero unless it is significant
    removed: bool = False  # whether both its parts were measured and taken out
    hidden: float = np.inf  # the radial part that may be left in the samples, at 95%

    @classmethod
    def worst(cls, several: Sequence[Pickup]) -> Pickup:
        """What holds for the average of several records."""
        found = [pickup for pickup in several if pickup.size] or several
        size, hidden = max(p.size for p in found), max(p.hidden for p in found)
        return cls(size, all(pickup.removed for pickup in found), hidden)


@dataclass(frozen=True, eq=False)
class _Arc:
    """One stretch's fit: the fixed phasor is (centre + drift·n)·exp(i·step·n) at sample n."""

    step: float  # rad a sample
    centre: complex  # in the samples' unit
    drift: complex
    size: float  # of the significant parts; this and the next are relative to the beat
    hidden: float
    removed: bool

    def phasor(self, n: Array) -> Array:
        return (self.centre + self.drift * n) * np.exp(1j * self.step * n)


def without_pickup(
    samples: Array | LazySamples, step: float, most: int, *, at_zero: bool = False
) -> tuple[Array | LazySamples, Pickup]:
    """The samples less any fixed phasor that their arc shows, and what was found.

    Parameters
    ----------
    samples
        Complex.
    step
        rad a sample, about the beat's frequency.
    most
        How many samples may be read for the search.
    at_zero
        The beat stands at 0 Hz, where no dispersion can tilt the arc.
    """
    size = min(_STRETCH, len(samples), most)
    count = min(_MOST_STRETCHES, len(samples) // size, most // size)
    starts = np.linspace(0, len(samples) - size, count).astype(np.int64).tolist()
    fits = (_fit_stretch(samples, start, start + size, step, at_zero) for start in starts)
    found = filter(None, fits)
    if not (first := next(found, None)):
        return samples, Pickup()
    # Pick-up lasts, so one stretch that shows nothing settles it, in a twentieth of an analysis.
    arcs = [first, *found] if first.size else [first]
    largest = max(arc.size for arc in arcs)
    hidden = float(np.mean([arc.hidden for arc in arcs]))
    pickup = Pickup(largest, any(arc.removed for arc in arcs), hidden)
    return (_Corrected(samples, step, at_zero) if largest else samples), pickup


class _Corrected(LazySamples):
    """Fits each stretch when it is first read, so that a drifting drive is followed."""

    def __init__(self, source: Array | LazySamples, step: float, at_zero: bool) -> None:
        self._source, self._step, self._at_zero = source, step, at_zero
        self.dtype = np.result_type(source.dtype, np.complex64)
        count = max(round(len(source) / _STRETCH), 1)
        self._edges = np.linspace(0, len(source), count + 1).astype(np.int64).tolist()
        self._arcs: dict[int, _Arc | None] = {}

    def __len__(self) -> int:
        return len(self._source)

    def read(self, start: int, stop: int) -> Array:
        z, edges = np.array(self._source[start:stop], self.dtype), self._edges
        first, last = np.searchsorted(edges[1:-1], [start - _BLEND, stop + _BLEND]).tolist()
        for index in range(first, last + 1):
            left, right = edges[index], edges[index + 1]
            if index not in self._arcs:
                self._arcs[index] = _fit_stretch(
                    self._source, left, right, self._step, self._at_zero
                )
            n = np.arange(max(left - _BLEND, start), min(right + _BLEND, stop))
            if (arc := self._arcs[index]) and n.size:
                rise = np.clip((n - left) / (2 * _BLEND) + 0.5, 0, 1) if left else 1
                fall = np.clip((right - n) / (2 * _BLEND) + 0.5, 0, 1) if right < len(self) else 1
                z[n[0] - start : n[-1] + 1 - start] -= rise * fall * arc.phasor(n - left)
        return z


def _fit_stretch(
    samples: Array | LazySamples, start: int, stop: int, step: float, at_zero: bool
) -> _Arc | None:
    """The fit, with n counted from `start`; None if the beat is not steady for long enough."""
    raw = require_finite(samples[start:stop], start)
    first, z = _longest_lit_run(raw)
    if z is None:
        return None
    scale = float(np.abs(z).mean())
    n = (first + np.arange(z.size)).reshape(z.shape)
    z = (z / scale).astype(np.complex64)
    step = _mean_step(z.reshape(-1), step)
    z *= _turned(-step, n)
    if offset := _drive_offset(z):
        step += offset
        z *= _turned(-offset, n)
    # With the arc's middle on the real axis, the real part of P is its radial part.
    direction = np.exp(1j * np.angle(z.mean()))
    z *= np.complex64(direction.conjugate())
    middle, span = float(n.mean()), z.size
    time = ((n - middle) / span).astype(np.float32)
    parts, size, hidden, removed = _fit_centre(z, time, at_zero)
    centre, drift = (scale * direction * complex(*pair) for pair in parts.reshape(2, 2))
    return _Arc(step, centre - drift * middle / span, drift / span, size, hidden, removed)


def _fit_centre(z: Array, time: Array, at_zero: bool) -> tuple[Array, float, float, bool]:
    """The radial and tangential parts of P and of its drift; then as for `Pickup`."""
    parts, errors, roughness, thickness = _regress(z, time)
    # This is 1 for a short arc, and 0 for a circle.
    coherence = float(abs((z * (1 / _amplitude(z))).mean()))
    bend = _BEND * roughness**2 + _THICK * thickness
    mimicked = coherence * np.array([bend, 0 if at_zero else _TILT * roughness])
    seen = np.abs(parts[:2]) > _SIGNIFICANT * errors[:2] + mimicked + _NEGLIGIBLE
    size = float(np.hypot(*(parts[:2] * seen)))
    doubt = float(Z95 * errors[0] + mimicked[0])
    left_in = coherence * (abs(float(parts[0])) + doubt)
    if not size:
        return np.zeros(4), 0.0, left_in, False
    measurable = errors[0] + mimicked[0] < _MEASURABLE
    free = np.array([measurable, True, measurable, True])
    total = np.zeros(4)
    for _ in range(_ROUNDS):
        # For a short arc the regression gives r/R − 1, and the centre lies 1 − R/r along the way.
        total += free * parts / max(1 + measurable * coherence * parts[0], 1 - _LARGEST)
        if np.hypot(*total[:2]) > _LARGEST:
            break
        moved = z - np.complex64(complex(*total[:2])) - np.complex64(complex(*total[2:])) * time
        parts = _regress(moved, time)[0]
        if (np.abs(free * parts) < np.maximum(_SETTLED * errors, _CONVERGED)).all():
            if not measurable:
                return total, size, left_in, False
            return (
                total,
                float(np.hypot(*total[:2]) / np.abs(moved).mean()),
                coherence * doubt,
                True,
            )
    return np.zeros(4), size, max(left_in, size), False


def _regress(z: Array, time: Array) -> tuple[Array, Array, float, float]:
    """One regression of |z| on its direction.

    Returns the parts, their errors, the roughness ρ, and the arc's thickness: the variance across
    it over that along it.
    """
    amplitude = _amplitude(z)
    cosine, sine = z.real / amplitude, z.imag / amplitude
    columns = np.stack([cosine, sine, time * cosine, time * sine, amplitude], axis=1)
    columns -= columns.mean(axis=2, keepdims=True)
    # Each chunk is taken at its own time, or a fade within it would pass for a drift of P.
    columns[:, 2:4] = columns[:, :2] * time.mean(axis=1)[:, None, None]
    moments = (columns @ columns.transpose(0, 2, 1)).astype(float)
    normal, overlap = moments[:, :4, :4], moments[:, :4, 4]
    inverse = np.linalg.pinv(normal.sum(axis=0), rcond=1e-12, hermitian=True)
    parts = inverse @ overlap.sum(axis=0)
    residual = columns[:, 4] - parts.astype(np.float32) @ columns[:, :4]
    # The noise is not white, so the errors come from how the chunks differ (a sandwich estimate).
    pulls = (overlap - normal @ parts) @ inverse
    across = np.mean(residual**2, dtype=float)
    white = np.abs(np.diag(inverse)) * across
    errors = np.sqrt(np.maximum(white, np.sum(pulls**2, axis=0)))
    lag, position = _correlation_lag(residual), columns[:, :2]
    change = np.mean((position[:, :, lag:] - position[:, :, :-lag]) ** 2, dtype=float)
    variance = np.mean(position**2, dtype=float)
    if not variance:
        return parts, errors, 1.0, 1.0
    return parts, errors, float(change / (2 * variance)), float(across / (2 * variance))


def _amplitude(z: Array) -> Array:
    """Never zero, so that it can divide."""
    return np.maximum(np.abs(z), np.finfo(np.float32).tiny)


def _correlation_lag(noise: Array) -> int:
    """Samples over which the receiver's filter holds its noise; one unless it is oversampled."""
    lag, half = 1, np.mean(noise**2) / 2
    while _FEWEST_LAGS * lag < noise.shape[1] and np.mean(noise[:, lag:] * noise[:, :-lag]) > half:
        lag *= 2
    return lag


def _longest_lit_run(raw: Array) -> tuple[int, Array | None]:
    """Its first sample, and its chunks as rows."""
    size = min(_CHUNK, len(raw) // (2 * _FEWEST_CHUNKS))
    chunks = raw[: len(raw) // size * size].reshape(-1, size)
    level = np.abs(chunks).mean(axis=1)
    lit = level > _LIT * level.max()
    first, last = max(runs(lit), key=lambda run: run[1] - run[0], default=(0, 0))
    # The chunks at the ends of a gap may be partly dark.
    first, last = first + (first > 0), last - (last < len(lit))
    return first * size, chunks[first:last] if last - first >= _FEWEST_CHUNKS else None


def _turned(step: float, n: Array) -> Array:
    """exp(i·step·n) for rows of consecutive n, as an outer product, which is quicker."""
    rows, within = np.exp(1j * step * n[:, :1]), np.exp(1j * step * np.arange(n.shape[1]))
    return rows.astype(np.complex64) * within.astype(np.complex64)


def _mean_step(z: Array, rough: float) -> float:
    """rad a sample: the slope of the least-squares line through the unwrapped phase."""
    steps = np.angle(z[1:] * z[:-1].conj() * np.complex64(np.exp(-1j * rough)))
    n = np.arange(1.0, len(z))
    return rough + float(np.average(steps, weights=n * (len(z) - n)))


def _drive_offset(z: Array) -> float:
    """rad a sample by which P turns against the mean phase, as the interferometer drifts.

    The regression is solved for every such rate at once, by transforms over the chunks' sums.
    """
    amplitude = _amplitude(z)
    direction, level = z * (1 / amplitude), amplitude - amplitude.mean(axis=1, keepdims=True)
    direction -= direction.mean(axis=1, keepdims=True)
    count = fft.next_fast_len(_PADDING * len(z))
    each = np.sum(level * direction, axis=1).astype(complex)
    overlap = fft.fft(each, count)
    shape = fft.fft(np.sum(direction**2, axis=1).astype(complex), count)
    shape = shape[2 * np.arange(count) % count]
    power = float(np.sum(np.abs(direction) ** 2, dtype=float))
    determinant = np.maximum(power**2 - np.abs(shape) ** 2, np.finfo(float).tiny)
    explained = 2 * ((power * overlap - shape * overlap.conj()).conj() * overlap).real / determinant
    best = int(explained.argmax())
    by_chance = np.sum(np.abs(each) ** 2) / power if power else np.inf
    # Slower than a radian over the stretch, the turn is left to the regression's term for drift.
    turn = 2 * np.pi * fft.fftfreq(count)[best]
    if abs(turn) * len(z) < 1 or explained[best] - explained[0] < _SIGNIFICANT**2 / 2 * by_chance:
        return 0.0
    return float(turn / z.shape[1])
