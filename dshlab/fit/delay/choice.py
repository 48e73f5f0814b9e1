"""Chooses among the delays that the spectrum suggests, by fitting each."""

from __future__ import annotations

import numpy as np

from dshlab._types import Floats
from dshlab.errors import DshlabError
from dshlab.fit.delay.candidates import DelayStart, propose_delays, require_delay
from dshlab.fit.gain import Gain
from dshlab.fit.goodness import goodness_of_fit
from dshlab.fit.lines import gross_lines
from dshlab.fit.options import FitOptions
from dshlab.fit.setup_terms import setup_terms
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.two_fits import TwoFits, fit_both, require_bins
from dshlab.spectrum import Spectrum

_DECISIVE_DEVIANCE = 30.0  # the fall for which a hint is given up; chance never brings it
_OBJECTION = 9.0  # three standard deviations, by which the band may refuse a notch beyond it
_PARAMETER_COST = 2.0  # Akaike's, for each band level and each term of the floor
_TWO_NOTCHES = 2.1  # delay times frequency, up to which both flanks of two notches show
_FRINGELESS = 0.05  # delay times the top of the band, for the rival that has no fringe at all
# A fit that ends further from its start, or less sure of its delay, did not use those fringes.
_STRAYED, _VAGUE = 0.1, 0.03


def find_delay(spectrum: Spectrum, options: FitOptions, trusted: TrustedBand) -> DelayStart:
    """A rough delay; zero for a beat of two lasers. Of rival delays the likeliest wins."""
    wide = require_bins(spectrum.between(0, max(trusted.reach, trusted.top)))
    if not (wide.psd > 0).all():
        raise DshlabError("the beat note has no phase noise at all, so it is not a measurement")
    if options.response:
        return DelayStart(0.0, visible=False, sure=True)
    wide = require_bins(wide[trusted.intact(wide.frequency) & ~gross_lines(wide)])
    top = min(trusted.top, float(wide.frequency[-1]))
    starts = propose_delays(wide, options, top)
    hinted = options.nominal_delay is not None
    if not hinted and not (starts and starts[0].sure):
        # A bump or a filter's edge may pass for a fringe: the rival is a delay with no notch.
        short = _FRINGELESS / top
        starts.append(DelayStart(short, (short, short / 500), visible=False))

    def fitted(start: DelayStart) -> TwoFits:
        return fit_both(spectrum, start, options, trusted, Gain())

    best = starts[0]
    if len(starts) > 1:
        rivals = [fitted(start) for start in starts]
        costs = _costs(rivals)
        for i, (start, rival) in enumerate(zip(starts[:-1], rivals, strict=False)):
            if not any(
                _stayed(fit.values["delay"], fit.error("delay"), start)
                for fit in (rival.band_fit.point, rival.power_law_fit.point)
            ):
                costs[i] = np.inf
        if hinted or best.value * top > _TWO_NOTCHES:
            costs[-1] -= _DECISIVE_DEVIANCE  # true notches in the band win by far more
        elif best.value * wide.frequency[-1] > _TWO_NOTCHES:
            costs[-1] += _DECISIVE_DEVIANCE  # they are evidence even beyond the fitted band
        best = starts[int(costs.argmin())]
    require_delay(options, best.visible, "record")
    # The loss of a sideband may shift a dip beyond the band. The band itself then objects.
    if best.fallback is None:
        return best
    tight = fitted(best)
    if goodness_of_fit(tight.power_law_fit.point).inflation == 1 and not setup_terms(
        tight.band_fit.point.values
    ):
        return best
    costs = _costs([tight, fitted(best.fallback)])
    return best.fallback if costs[0] - costs[1] > _OBJECTION else best


def _stayed(delay: float, error: float, start: DelayStart) -> bool:
    return abs(delay - start.value) <= _STRAYED * start.value and error <= _VAGUE * start.value


def _costs(rivals: list[TwoFits]) -> Floats:
    """Akaike's criterion for each rival's better account, on the bins that all have used."""
    common = np.logical_and.reduce([rival.usable for rival in rivals])
    used = rivals[0].spectrum[common]
    ratios = used.psd / np.array([rival.expected() for rival in rivals])[:, :, common]
    deviances = 2 * (ratios - 1 - np.log(ratios)) @ used.weight
    inflation = min(goodness_of_fit(rival.band_fit.point).inflation for rival in rivals)
    sizes = [
        (len(plain.names), len(free.point.names) + len(free.levels))
        for plain, free in ((rival.power_law_fit.point, rival.band_fit) for rival in rivals)
    ]
    return (deviances / inflation + _PARAMETER_COST * np.array(sizes)).min(axis=1)
