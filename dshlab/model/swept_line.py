"""The beat note's line as a resolution filter shows it, for any frequency noise and any delay.

With S_Δφ = |H|²·S_ν/f², the beat's autocorrelation is R(t) = exp(−2 ∫ S_Δφ·sin²(πft) df). The line
is the transform of R times the filter's own autocorrelation. Two cosine transforms give it in every
regime, from a carrier on a fringed pedestal to a Voigt-like line.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, special

from dshlab._types import Array, Floats
from dshlab.filters import FWHM
from dshlab.model.response import Response

_LONGEST_LAG = 2.8  # over the RBW; the filter's autocorrelation has fallen to 1e-12 there
# Fringes of a delay beyond this share of the longest lag are far finer than the filter, and would
# alias on the grid. Only the first few are then kept, which set the width of the line's core.
_RESOLVED_DELAY, _FRINGES_KEPT = 1.2, 2.0
# The lowest frequencies, where S_ν is singular, have nodes of their own, spaced by this in ln f.
_LOG_STEP = 0.15
# They hand over to the even grid in a smooth step with this centre and width, in grid cells.
_HANDOVER, _HANDOVER_WIDTH = 5.0, 1.3
# The lowest node, in cycles per delay or longest lag. Slower noise cancels in an interferometer.
# Between two lasers it only moves the line about, and is left to the parameter for that.
_SLOWEST, _SLOWEST_OF_TWO = 0.01, 0.1
_FOUR_POLE_CORNER = 1 / 2 / math.sqrt(2**0.25 - 1)  # of each pole, over the RBW
_TAPS = 6  # of the quintic B-spline that interpolates the line
#: Row k holds the coefficients of xᵏ in the spline's weights, x cells past a knot.
_SPLINE = np.array(
    [
        [
            math.comb(5, k)
            * sum((-1) ** (s - j) * math.comb(6, s - j) * (5 - s) ** (5 - k) for s in range(j, 6))
            / 120
            for j in range(_TAPS)
        ]
        for k in range(_TAPS)
    ]
)


def lag_count(reach: float, rbw: float) -> int:
    """The size of the transforms for offsets up to `reach` behind a filter `rbw` wide, in Hz."""
    return math.ceil(2 * reach * _LONGEST_LAG / rbw)


class LineGrid:
    """The frequencies and lags on which the line is computed.

    Parameters
    ----------
    reach
        Hz, the highest frequency of the noise. What lies above it only takes power from the whole
        line, which is therefore normalised to the power within `reach`.
    rbw
        Hz, the narrowest filter that will be asked for.
    response
        The interferometer at about its delay, or two lasers.
    fringes
        False if the trace shows none, and is too coarse to rule them out.
    """

    def __init__(self, reach: float, rbw: float, response: Response, fringes: bool = True) -> None:
        longest, size = _LONGEST_LAG / rbw, fft.next_fast_len(lag_count(reach, rbw) + 32, real=True)
        self.response, self.step = response, 1 / (2 * longest)
        self.lags = np.arange(size) * longest / size
        delay = response.delay
        self._washed_out = delay is not None and (delay > _RESOLVED_DELAY * longest or not fringes)

        # The slow nodes are even in ln f at first, and at last a little closer than the grid's.
        scale = 0.7 * self.step / _LOG_STEP
        lowest = _SLOWEST / max(longest, delay) if delay else _SLOWEST_OF_TWO / longest
        u = np.arange(math.log(lowest / scale), 2 * _HANDOVER * self.step / scale, _LOG_STEP)
        slow, even = scale * np.log1p(np.exp(u)), (np.arange(size) + 0.5) * self.step
        #: Hz, where the laser's noise is needed, and the width that each of those stands for.
        self.nodes = np.concatenate([slow, even])
        self.nodes.flags.writeable = False  # so that a term may keep what it worked out for them
        step = (self.nodes / self.step - _HANDOVER) / _HANDOVER_WIDTH
        self.widths = np.concatenate(
            [
                scale * special.expit(u) * _LOG_STEP * special.erfc(step[: len(u)]) / 2,
                self.step * special.erfc(-step[len(u) :]) / 2,
            ]
        )
        self._slow_kernel = 2 * np.sin(np.pi * np.outer(slow, self.lags)) ** 2
        self._to_spline = self.lags[1] / np.sinc(self.lags * self.step) ** _TAPS

    def transfer(self, delay: float | None) -> tuple[Floats, Floats]:
        """rad² of the beat's phase from 1 Hz²/Hz at each node, and its derivative by the delay."""
        f, unit = self.nodes, self.widths / self.nodes**2
        if delay is None:
            return self.response.mean * unit, np.zeros_like(f)
        # This is `interferometer_response`, from sines that its derivative shares.
        slow, angle = f[: len(self._slow_kernel)], np.pi * self.step * delay
        even = phasors(angle / 2, angle, len(self.lags))
        half_turns = np.concatenate([np.exp(1j * np.pi * delay * slow), even])
        response = 4 * half_turns.imag**2
        slope = 8 * np.pi * f * half_turns.imag * half_turns.real
        if self._washed_out:
            order = (f * delay / _FRINGES_KEPT) ** 4
            kept = np.exp(-np.minimum(order, 100.0))
            slope = kept * (slope - (response - 2) * 4 * order / delay)
            response = kept * response + 2 * (1 - kept)
        return response * unit, slope * unit

    def dephasing(self, variances: Array) -> Array:
        """−ln R at each lag, for each row of phase `variances` (rad² at each node)."""
        slow = len(self._slow_kernel)
        rows = fft.dct(variances[:, slow:], 2)
        rows -= rows[:, :1].copy()
        rows *= -0.5
        reaching = variances[:, :slow].any(axis=1)  # most bands of a free spectrum lie higher
        rows[reaching] += variances[reaching, :slow] @ self._slow_kernel
        return rows

    def transform(self, correlations: Array, offsets: Floats) -> tuple[Array, Floats]:
        """1/Hz: the spectrum of each row at `offsets` Hz, and the first row's slope there."""
        # Dividing by the spline's own transform makes its interpolation as good as exact.
        knots = fft.dct(correlations * self._to_spline, 3, overwrite_x=True)
        place = np.minimum(np.abs(offsets) / self.step - 0.5, len(self.lags) - _TAPS)
        cell = np.floor(place)
        index = cell.astype(int)[:, None] + np.arange(-2, _TAPS - 2)
        index = np.where(index < 0, -1 - index, index)
        near = knots[:, : index.max() + 1].T.take(index, axis=0)  # point by tap by row
        powers = np.ones((_TAPS, len(place)))
        for k in range(1, _TAPS):
            powers[k] = powers[k - 1] * (place - cell)
        by_offset = powers[:-1].T @ (_SPLINE[1:] * np.arange(1, _TAPS)[:, None])
        slope = np.einsum("pt,pt->p", near[..., 0], by_offset) * np.sign(offsets) / self.step
        return np.ascontiguousarray(((powers.T @ _SPLINE)[:, None] @ near)[:, 0].T), slope


def phasors(first: float, step: float, count: int) -> Array:
    """exp(i·angle) for `count` angles in rad that rise evenly from `first`.

    As products of a coarse and a fine turn they are as exact as sines, and ten times as quick.
    """
    places = np.arange(math.isqrt(count) + 1)
    coarse = np.exp(1j * (first + step * len(places) * places))
    return np.outer(coarse, np.exp(1j * step * places)).reshape(-1)[:count]


def gaussian_filter(offsets: Floats, rbw: float, bin_width: float = 0.0) -> Floats:
    """1/Hz: how a Gaussian filter shows a pure tone, averaged over `bin_width`; all in Hz."""
    sigma = rbw / FWHM
    half, x = max(bin_width / 2, 1e-3 * sigma), -np.abs(offsets)
    return (special.ndtr((x + half) / sigma) - special.ndtr((x - half) / sigma)) / (2 * half)


def four_pole_correlation(lags: Floats, rbw: float) -> tuple[Floats, Floats]:
    """The transform of `four_pole_filter` at `lags` s, and its derivative by ln `rbw`."""
    x = 2 * np.pi * lags * rbw * _FOUR_POLE_CORNER
    # It is tapered, since what is left of it at the last lag would ring through the wings.
    fall = np.exp(-x - (2 * lags / lags[-1]) ** 4 * (lags / lags[-1]) ** 4)
    return fall * (1 + x + 2 * x**2 / 5 + x**3 / 15), -fall * x**2 * (3 + 3 * x + x**2) / 15


def four_pole_filter(offsets: Floats, rbw: float, bin_width: float = 0.0) -> Floats:
    """The same for the synchronously tuned filter of older analyzers, whose skirts are wide."""
    corner = rbw * _FOUR_POLE_CORNER
    parts = 2 * math.ceil(2 * bin_width / rbw) + 1
    within = (np.arange(parts) - parts // 2) * bin_width / parts
    shape = (1 + ((offsets[:, None] + within) / corner) ** 2) ** -4.0
    return shape.mean(axis=1) * 16 / (5 * np.pi * corner)
