"""Finds the model that describes a spectrum: its delay, its lines and its broad features."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Floats, Mask
from dshlab.errors import DelayNeededError, DshlabError
from dshlab.fit.delay.candidates import DelayStart, propose_delays
from dshlab.fit.excess import add_excess, price
from dshlab.fit.goodness import Goodness, goodness_of_fit
from dshlab.fit.lines import Peak, find_lines, gross_lines
from dshlab.fit.options import FitOptions
from dshlab.fit.outcome import model_curves
from dshlab.fit.receiver import Receiver
from dshlab.fit.textbook import fit_textbook, refit
from dshlab.fit.whittle import Point
from dshlab.model.beat import Model
from dshlab.spectrum import Spectrum

_FEWEST_BINS = 24
_OVERRULE = 30.0  # the fall in deviance for which a hint is given up


@dataclass(frozen=True, eq=False)
class Solution:
    band: Spectrum
    model: Model
    point: Point
    fitted: Mask
    peaks: list[Peak]
    goodness: Goodness
    runners_up: list[Point]  # with one term more or less, and nearly as much evidence

    def expected(self) -> Floats:
        """rad²/Hz, on the bins of `band`."""
        return np.add(*model_curves(self.model, self.point.values, self.band)[1:])


def find_delay(spectrum: Spectrum, options: FitOptions, receiver: Receiver) -> DelayStart:
    """A rough delay. Where there are rivals, each is fitted, and the likeliest wins."""
    wide = _require_bins(spectrum.between(0, max(receiver.reach, receiver.top)))
    if not (wide.psd > 0).all():
        raise DshlabError("the beat note has no phase noise at all, so it is not a measurement")
    if options.reference:
        # Two equal lasers are one laser behind a delay that no segment spans.
        return DelayStart(2 / float(wide.resolution.min()), seen=False, sure=True)
    wide = _require_bins(wide[_unspoilt(wide, receiver) & ~gross_lines(wide)])
    top = min(receiver.top, float(wide.frequency[-1]))
    starts = propose_delays(wide, options, top)
    hinted = options.nominal_delay is not None
    if not hinted and not (starts and starts[0].sure):
        # A bump or a filter's edge may pass for a fringe: the rival is a delay with no notch.
        starts.append(DelayStart(0.05 / top, (0.05 / top, 1e-4 / top), seen=False))
    best = starts[0]
    if len(starts) > 1:
        rivals = [solve(spectrum, start, options, receiver) for start in starts]
        costs = _costs(rivals)
        for i, (start, rival) in enumerate(zip(starts[:-1], rivals, strict=False)):
            moved = abs(rival.point.values["delay"] - start.value)
            if moved > 0.1 * start.value or rival.point.error("delay") > 0.03 * start.value:
                costs[i] = np.inf  # the fit has made do without those fringes
        if hinted:
            costs[-1] -= _OVERRULE
        elif best.value * wide.frequency[-1] > 2.1:
            costs[-1] += _OVERRULE  # two notches are evidence, even beyond the fitted band
        best = starts[int(costs.argmin())]
    if not (hinted or best.seen):
        raise DelayNeededError(
            "the record does not show the interferometer's notches, so it cannot tell the delay: "
            "give the delay (--delay 10us) or the fibre's length (--fiber 2km), or say that "
            "the beat is of two lasers (--reference)"
        )
    return _without_false_notch(spectrum, best, options, receiver)


def _without_false_notch(
    spectrum: Spectrum, start: DelayStart, options: FitOptions, receiver: Receiver
) -> DelayStart:
    """The loss of a sideband may shift a dip beyond the band. The band itself then objects."""
    if start.fallback is None:
        return start
    tight = solve(spectrum, start, options, receiver)
    if not price(tight.point.values) and tight.goodness.inflation == 1:
        return start
    costs = _costs([tight, solve(spectrum, start.fallback, options, receiver)])
    return start.fallback if costs[0] - costs[1] > 9 else start


def _costs(rivals: list[Solution]) -> Floats:
    """Each rival's deviance on the bins that all have fitted, and the price of its terms."""
    common = np.logical_and.reduce([rival.fitted for rival in rivals])
    used = rivals[0].band[common]
    ratios = np.array([used.psd / rival.expected()[common] for rival in rivals])
    deviances = 2 * (ratios - 1 - np.log(ratios)) @ used.weight
    inflation = min(rival.goodness.inflation for rival in rivals)
    return deviances / inflation + [price(rival.point.values) for rival in rivals]


def solve(
    spectrum: Spectrum, start: DelayStart, options: FitOptions, receiver: Receiver
) -> Solution:
    """Lines are found against a model, and the model is fitted without the lines: take turns."""
    band = _require_bins(spectrum.between(0, receiver.top))
    allowed = _unspoilt(band, receiver) & (band.frequency >= receiver.low)
    fitted = allowed & ~gross_lines(band)
    model, point = fit_textbook(_require_bins(band[fitted]), start, options, receiver)
    for turn in range(3):
        _, signal, background = model_curves(model, point.values, band)
        peaks, lined = find_lines(band, signal + background)
        before, fitted = fitted, allowed & ~lined
        if (before != fitted).any():
            point = refit(point, _require_bins(band[fitted]))
        if turn == 2 or (turn and (before == fitted).all()):
            break
        simple, (point, runners_up) = point, add_excess(model, point)
        if point is simple and (before == fitted).all():
            break
    # Another signal is no line of the laser, nor is the overtone that the arctangent gives it.
    foreign = [(k * low, k * high) for low, high in receiver.spoilt for k in (1, 2)]
    peaks = [p for p in peaks if not any(low <= p.frequency <= high for low, high in foreign)]
    return Solution(band, model, point, fitted, peaks, goodness_of_fit(point), runners_up)


def retreat(
    whole: Solution, start: DelayStart, options: FitOptions, receiver: Receiver
) -> Solution:
    """Leave out ever more of the low frequencies, where a laser's noise takes any shape."""
    values, f = whole.point.values, whole.band.frequency
    delay = (values["delay"], max(whole.point.error("delay"), 1e-9 * values["delay"]))
    start = replace(start, value=delay[0], prior=start.prior or (delay[0], 5 * delay[1]))
    solution, low = whole, max(f[whole.fitted][0], f[-1] / 4096)
    while solution.goodness.rejected and (low := 4 * low) < f[-1] / 3:
        if np.count_nonzero(whole.fitted & (f >= low)) < 4 * _FEWEST_BINS:
            break
        solution = solve(whole.band, start, options, replace(receiver, low=low))
    # The lines that were left behind are still the laser's.
    edge = f[solution.fitted][0]
    peaks = [peak for peak in whole.peaks if peak.frequency < edge]
    return replace(solution, peaks=peaks + [p for p in solution.peaks if p.frequency >= edge])


def _require_bins(spectrum: Spectrum) -> Spectrum:
    if len(spectrum) < _FEWEST_BINS:
        raise DshlabError(
            f"only {len(spectrum)} bins of the spectrum can be fitted, and {_FEWEST_BINS} are "
            "needed: record for longer, or widen the band"
        )
    return spectrum


def _unspoilt(spectrum: Spectrum, receiver: Receiver) -> Mask:
    keep = np.ones(len(spectrum), bool)
    for low, high in receiver.spoilt:
        keep &= (spectrum.frequency < low) | (spectrum.frequency > high)
    return keep
