"""Prepares one sweep for the fit: its usable points, and what is known of the analyzer."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Floats, Mask, Values
from dshlab.errors import DshlabError
from dshlab.filters import FWHM
from dshlab.fit.sweeps.habits import peaks_of_normal_detector, smoothing_of
from dshlab.fit.sweeps.line import (
    FEWEST_POINTS,
    PER_DB,
    LineWidths,
    cut_off,
    find_line,
    scatter_of,
    starts_at_zero,
)
from dshlab.fit.whittle import Parameter
from dshlab.model.bench_noise import BenchNoise
from dshlab.model.response import Response
from dshlab.model.swept import SweepModel
from dshlab.model.swept_line import LineGrid, lag_count
from dshlab.sweep import Sweep
from dshlab.units import format_quantity

Band = tuple[float | None, float | None]

_MOST_POINTS = 2500  # more are averaged in groups, which costs time and tells nothing more
_MOST_FILTERS = 5000  # RBWs from the line to the last point fitted; it bounds the transforms
_QUICK_LAGS = 3000  # transforms of this size cost next to nothing
# The model's filter may be this many times narrower than the line, or than the width over which a
# point averages, and no narrower: the trace looks the same, and the transforms are much smaller.
_FINER_THAN_LINE, _FINER_THAN_BIN = 15.0, 2.5
# σ and range of a stated RBW, relative. A filter that is not Gaussian fits as a wider one.
_RBW_ERROR, _RBW_RANGE = 0.05, (0.8, 1.4)
_WINGS = 6.0  # widths, to which the noise of a line that fills the screen is followed
_HELD = 1e-3  # the range of a logarithm that is not to move
_BIN_ERROR = 0.1  # σ of the share of its width that a point of an RMS detector leaves out
_BROADENED = 1.3  # RBWs; a line that is wider than this is not the filter's own shape
# A line's top is ragged if this many points scatter about a smooth curve by this share of the
# wings' scatter, beyond the rounding of a level to 0.1 dB.
_FEWEST_ON_TOP, _RAGGED, _DISPLAY_STEP = 9, 0.2, 0.008
_GENTLE = 1.35  # a cut line's width over its flat top's: √2 or more if Lorentzian, less if a filter
_MIRROR_SEEN = 0.1  # the span's reach over the distance to the mirror: the image then adds 0.3%
_CLEAR_OF_MIRROR = 0.95  # of that distance; beyond lie the line at 0 Hz and the second harmonic
# σ at the span's edge, in nepers. A tilt is measured well, since the line itself is symmetric. A
# curved gain looks like the laser, and this much (0.05 dB) is granted to a good receiver.
_TILT, _CURVE, _FLOOR_CURVE = 0.3, 0.012, 0.03
_WIDEBAND_CURVE = 0.04  # more for a span that reaches to 0 Hz, over which no photodiode is flat
_CORE_ERROR = 0.4  # σ of the simulated excess bias in a wandering line's core, relative


@dataclass(frozen=True, eq=False)
class Span:
    """The points of one sweep that the model can describe. Frequencies are in Hz."""

    sweep: Sweep
    repeats: int  # sweeps whose power was averaged into it
    line: LineWidths
    frequency: Floats
    power: Floats  # mW
    allowed: Mask  # which points lie in the user's band and on the analyzer's screen
    spacing: float  # of the points at the line
    grouped: int  # the sweep's points in each of these
    mirror: float | None  # 0 Hz or half the sample rate, if the line's image there can be seen
    gap: float | None = None  # nepers from the pits of the "normal" detector to its peaks
    pickup: float = 0.0  # the share of the power in a spike on the line that was left out
    smoothing: int = 1  # the points of the analyzer's moving average
    clipped: bool = False  # whether the top of the line is cut off
    least_power: bool = False  # whether the line is given only the power that the points show
    bench: BenchNoise | None = None  # from a sweep without the fibre
    least_rbw: float = 0.0  # that the carrier allows, if the RBW is not stated

    @classmethod
    def of(cls, sweep: Sweep, repeats: int, beat: float | None, band: Band) -> Span:
        sweep, gap = peaks_of_normal_detector(sweep)
        line = find_line(sweep, beat)
        f, offset = sweep.frequency, np.abs(sweep.frequency - line.centre)
        steps = np.diff(f)
        spacing = float(np.median(steps[np.argsort(offset[1:])[:9]]))
        mirror = _mirror(sweep, line)
        reach = min(band[1] or np.inf, offset.max())
        if mirror is not None:
            reach = min(reach, _CLEAR_OF_MIRROR * abs(line.centre - mirror))
        finest = max(sweep.rbw or spacing, line.width / _FINER_THAN_LINE)
        gapless = sweep.detector == "rms" or finest >= spacing
        groupable = gapless and np.ptp(steps) < spacing / 2 and sweep.detector != "peak"
        if not (groupable or sweep.detector == "rms"):
            reach = min(reach, _MOST_FILTERS * finest)
        kept = offset <= reach
        if kept.sum() < FEWEST_POINTS:
            raise DshlabError(
                f"only {kept.sum()} points of the sweep, within {format_quantity(reach, 'Hz')} of "
                "the line, can be fitted: widen the band, set more points or a wider RBW, or move "
                "the beat note further from 0 Hz"
            )
        size = math.ceil(kept.sum() / _MOST_POINTS) if groupable else 1
        level = sweep.power_dbm
        on_screen = level > level.min() if cut_off(-level) else np.full(len(level), True)
        f, power, shown = (
            column[kept][: kept.sum() // size * size].reshape(-1, size).mean(axis=1)
            for column in (f, np.exp(np.maximum(level, -300.0) * PER_DB), on_screen)
        )
        span = cls(sweep, repeats, line, f, power, shown > 0.5, size * spacing, size, mirror, gap)
        smoothing = smoothing_of(level, int(offset.argmin()))
        span = replace(span, smoothing=max(round(smoothing / size), 1))
        if not cut_off(level[kept]):
            return span
        # A broad line's flanks tell its top. A carrier has at least the power that is left of it.
        flat = power > 0.99 * power.max()
        if line.width > max(_GENTLE * flat.sum() * span.spacing, 3 * (sweep.rbw or 0.0)):
            return replace(span, allowed=span.allowed & ~flat, clipped=True)
        wings = span.allowed & (np.abs(span.offsets) > span.core)
        return replace(span, allowed=wings, clipped=True, least_power=True)

    def rescaled(self, factor: float) -> Span:
        """With its decibels under the peak times `factor`."""
        level = self.sweep.power_dbm
        sweep = replace(self.sweep, power_dbm=level.max() + factor * (level - level.max()))
        span = Span.of(sweep, self.repeats, self.line.centre, (None, self.reach))
        return replace(span, bench=self.bench)

    @property
    def offsets(self) -> Floats:
        return self.frequency - self.line.centre

    @property
    def reach(self) -> float:
        return float(np.abs(self.offsets).max())

    @property
    def binned(self) -> bool:
        """Whether each point is known to be a mean over its whole width."""
        return self.grouped > 1 or self.sweep.detector == "rms"

    @property
    def resolution(self) -> float:
        """The finest detail that the trace shows, or that the line's own width leaves."""
        return max(self.sweep.rbw or 0.0, self.spacing, self.line.width / 2)

    @property
    def core(self) -> float:
        """The offset at which the line's core ends and its wings begin."""
        return max(2 * (self.sweep.rbw or 0.0), 1.5 * self.line.width, 1.5 * self.spacing)

    @property
    def broadened(self) -> bool:
        """Whether the line is wider than the analyzer alone would make a pure tone."""
        if self.least_power:
            return False
        if self.sweep.rbw is None:
            # A filter is under four times as wide at −20 dB as at −3 dB, a Lorentzian ten times.
            wings = (self.line.width_20db or math.inf) > 4 * self.line.width
            return self.ragged or (wings and self._on_top.sum() >= _FEWEST_ON_TOP)
        own = math.hypot(self.sweep.rbw, self.spacing * self.smoothing**0.5)
        return self.line.width > _BROADENED * own

    @property
    def _on_top(self) -> Mask:
        return np.abs(self.offsets) < 0.7 * self.line.width

    @property
    def ragged(self) -> bool:
        """Whether the top of the line scatters as noise does, which a steady carrier's does not."""
        if (top := self._on_top).sum() < _FEWEST_ON_TOP:
            return False
        x, level = self.offsets[top], np.log(self.power[top])
        rest = level - np.polynomial.Chebyshev.fit(x, level, 4)(x)
        wings = scatter_of(self.power, round(self.line.width / self.spacing / 2))
        return bool(rest.std() > _RAGGED * max(wings, self.line.scatter) + _DISPLAY_STEP)

    @property
    def _widest_unseen(self) -> float:
        """The RBW up to which the filter hardly shows in the trace."""
        by_bin = self.spacing / _FINER_THAN_BIN if self.binned else 0.0
        return max(self.line.width / _FINER_THAN_LINE, by_bin, self.reach / _MOST_FILTERS)

    def _rbw(self) -> tuple[float, Parameter]:
        """The start and the range of the filter's logarithm."""
        stated, width = self.sweep.rbw, self.line.width
        if stated is None:
            low = max(self._widest_unseen, 0.0 if self.binned else 0.7 * self.spacing)
            low = max(low, self.least_rbw)
            # A broad line hides the filter, whose share of the width then counts as wander.
            high = _RBW_RANGE[1] * (low if self.broadened else max(width, low))
            start = math.log(low if self.broadened else max(width, low))
            return start, Parameter(math.log(low), math.log(high), stride=0.2)
        quick = lag_count(self.reach, 1.0) / _QUICK_LAGS
        start = math.log(max(stated, min(self._widest_unseen, quick)))
        low, high = start + np.log(_RBW_RANGE)
        return start, Parameter(
            low, high, stride=0.2, prior=(start, _RBW_ERROR, _RBW_ERROR), source="line_power"
        )

    def model(self, number: int, response: Response, fringes: bool = True) -> SweepModel:
        narrowest = math.exp(self._rbw()[1].low)
        # Noise from beyond the span mixes into it, as far as the line is wide.
        reach = self.reach + min(self.reach, 0.3 * self.reach + 8 * self.line.width)
        reach = max(reach, min(2 * self.reach, _QUICK_LAGS * narrowest / lag_count(1.0, 1.0)))
        grid = LineGrid(max(reach, _WINGS * self.line.width), narrowest, response, fringes)
        peak = self.sweep.detector == "peak"
        model = SweepModel(number, self.frequency, self.spacing, grid, self.mirror, peak)
        return replace(model, smoothing=self.smoothing, bench=self.bench)

    def parameters(self) -> tuple[Values, dict[str, Parameter]]:
        """The start of each parameter of `SweepModel`, and the range of those that are free."""
        centre, width = self.line.centre, max(self.line.width, self.spacing)
        total = float(self.power @ np.gradient(self.frequency))
        rbw, free_rbw = self._rbw()
        wideband = min(self.reach / centre, 1.0) if centre > self.reach / 2 else 0.0
        curve = math.hypot(_CURVE, _WIDEBAND_CURVE * wideband**2)
        priors = {
            "tilt": (_TILT, "receiver_gain"),
            "curve": (curve, "receiver_gain"),
            "core": (_CORE_ERROR, "line_power"),
            "floor_tilt": (_TILT, "detector_floor"),
            "floor_curve": (_FLOOR_CURVE, "detector_floor"),
        }
        start = dict.fromkeys(priors, 0.0) | {
            "power": math.log(total),
            "centre": centre,
            "rbw": rbw,
            "bin": float(self.binned),
            "jitter": 0.0,
            "poles": 0.0,
            "floor": float(np.quantile(self.power, 0.05)) / total / 2,
            "mirror": 0.5,
        }
        free = {
            k: Parameter(stride=0.5, prior=(0.0, e, e), source=row)
            for k, (e, row) in priors.items()
        }
        free |= {
            "power": Parameter(start["power"] - 10, start["power"] + 10, stride=1.0),
            "centre": Parameter(centre - 2 * width, centre + 2 * width, stride=width / 4),
            "rbw": free_rbw,
            "floor": Parameter(0.0),
        }
        if self.smoothing > 1:  # the filter's skirts then lower the carrier's top
            start["poles"], free["poles"] = (
                0.5,
                Parameter(0.0, 1.0, 0.5, (0.5, 0.5, 0.5), "line_power"),
            )
        if self.least_power:
            seen = total if self.binned else min(total, self.power.max() * math.exp(rbw))
            start["power"] = math.log(seen)
            free["power"] = Parameter(start["power"] - _HELD, start["power"] + _HELD)
        # The wander of a narrow carrier looks like a wider filter, and is left to that. In a mean
        # of decibels it does not widen the line at all.
        if self.broadened and self.sweep.averaging != "log":
            start["jitter"] = max(self.line.width**2 - math.exp(2 * rbw), 0.0) / FWHM**2 / 2
            free["jitter"] = Parameter(0.0, width**2)
        if self.grouped > 1 or self.sweep.detector in ("rms", None):
            prior = (1.0, _BIN_ERROR, _BIN_ERROR) if self.binned else None
            free["bin"] = Parameter(0.0, 1.0, 0.5, prior, "line_power")
        if self.mirror is not None:
            free["mirror"] = Parameter(0.0, 1.2)  # a filter may have taken any part of it
        return start, free


def _mirror(sweep: Sweep, line: LineWidths) -> float | None:
    f, centre = sweep.frequency, line.centre
    if starts_at_zero(sweep):
        # An FFT ends at half the sample rate, which is a mirror too.
        return 0.0 if centre < f[-1] / 2 else float(f[-1])
    # An axis with negative frequencies counts from the analyzer's centre.
    return 0.0 if 0 < f[0] < (1 - _MIRROR_SEEN) * centre else None
