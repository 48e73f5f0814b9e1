"""Proposes where the search for the delay starts, from the notches and the user's hint."""

from __future__ import annotations

from dataclasses import dataclass, replace

from dshlab.errors import DelayNeededError
from dshlab.estimate import Z95
from dshlab.fit.delay.comb import find_comb
from dshlab.fit.delay.notches import EXPECTED, UNEXPECTED, measure_notch, scan_delay
from dshlab.fit.options import FitOptions
from dshlab.fit.whittle import Parameter
from dshlab.spectrum import Spectrum

_NOTCHES_THAT_PIN = 3  # fewer could be the flanks of a bump, and do not pin the delay by themselves
# A delay agrees with the hint within 2% and 1.5 times its 95% range, which is three σ.
_ROUNDING, _HINT_RANGES = 1.02, 1.5
_RIVAL_EVIDENCE = 1.5  # times the evidence near the hint, which another delay needs to be tried
_SAME = 0.05  # relative; the scan's steps and its pattern's errors add up to less
_CUT_FLANK = 0.2  # of a fringe; a notch nearer to the top of the band counts as beyond it
_UNAIDED = 0.15  # relative σ of a delay that only the scan has given
_RANGE = (0.4, 1.8)  # of the start; beyond it the fit would have found a multiple
_DEEP = 0.4  # fringes of this depth are not the ripple of a cable


@dataclass(frozen=True)
class DelayStart:
    """A first delay in s, and what is known of it from outside the fitted band."""

    value: float
    prior: tuple[float, float] | None = None  # centre and standard deviation
    visible: bool = True  # whether the spectrum shows its notches
    sure: bool = False  # whether nothing else could have made them
    fallback: DelayStart | None = None  # without the notch beyond the band that gave `prior`

    def parameter(self, top: float) -> Parameter:
        """How the delay may move in a fit up to `top` Hz."""
        # A step moves the highest notch by a tenth of a fringe at most, and the first by 4%.
        stride = min(0.1 / top, 0.04 * self.value)
        prior = self.prior and (*self.prior, self.prior[1])
        return Parameter(_RANGE[0] * self.value, _RANGE[1] * self.value, stride, prior, "delay")


def hint_prior(options: FitOptions) -> tuple[float, float] | None:
    """s, the centre and the standard deviation of the delay that the user gave."""
    hint = options.nominal_delay
    return (hint, hint * options.delay_uncertainty / Z95) if hint else None


def hint_slack(options: FitOptions) -> float:
    """The factor within which a delay agrees with the one that the user gave."""
    return _ROUNDING + _HINT_RANGES * options.delay_uncertainty


def require_delay(options: FitOptions, visible: bool, data: str) -> None:
    """Refuse `data`, a "record" or a "sweep", whose delay is neither given nor `visible`."""
    if not (visible or options.nominal_delay or options.response):
        raise DelayNeededError(
            f"the {data} does not show the interferometer's notches, so it cannot tell the delay: "
            "give the delay (--delay 10us) or the fibre's length (--fiber 2km), or say that "
            "the beat is of two lasers (--reference)"
        )


def propose_delays(spectrum: Spectrum, options: FitOptions, top: float) -> list[DelayStart]:
    """The delays that the spectrum suggests, and last the hint if none of them agrees with it.

    `spectrum` goes as far as notches show, and the fit will use it up to `top` Hz.
    """
    hint, slack = options.nominal_delay, hint_slack(options)
    comb = find_comb(spectrum)
    starts = [DelayStart(comb.delay, sure=comb.depth > _DEEP)] if comb else []

    def agrees(start: DelayStart) -> bool:
        return hint is not None and hint / slack < start.value < hint * slack

    near, near_evidence = 0.0, 0.0
    if not (starts and (starts[0].sure or agrees(starts[0]))):
        scan = scan_delay(spectrum)
        found, evidence = scan.best()
        if hint is not None:
            near, near_evidence = scan.best(hint / slack, hint * slack)
        if evidence > max(UNEXPECTED, _RIVAL_EVIDENCE * near_evidence):
            many = found * spectrum.frequency[-1] >= _NOTCHES_THAT_PIN
            if comb and abs(found / comb.delay - 1) < _SAME:
                starts = [replace(starts[0], sure=True)]
            # One dip could be a bump's flank, and against a hint, a few could lie between bumps.
            elif (many and hint is None) or any(
                measure_notch(spectrum, found, order) for order in range(1, 2 + many)
            ):
                starts.append(DelayStart(found))
    if hint is not None:
        prior, visible = hint_prior(options), near_evidence > EXPECTED
        if starts and agrees(starts[0]):
            starts = [replace(starts[0], prior=prior, sure=True)]
        else:
            starts.append(
                DelayStart(near if visible else hint, prior, visible, near_evidence > UNEXPECTED)
            )
        if "delay" in options.fixed:
            return [DelayStart(hint, None, starts[-1].visible, True)]
    return [_with_outer_notch(start, spectrum, top) for start in starts]


def _with_outer_notch(start: DelayStart, spectrum: Spectrum, top: float) -> DelayStart:
    """Where the fit sees few notches, the next one beyond its band pins the delay."""
    order = int(top * start.value + 1 - _CUT_FLANK) or 1
    if order > _NOTCHES_THAT_PIN or not (notch := measure_notch(spectrum, start.value, order)):
        return start
    if start.prior is not None:
        centre, error = start.prior
        share = error**2 / (error**2 + notch[1] ** 2)
        notch = (centre + share * (notch[0] - centre), notch[1] * share**0.5)
    fallback = replace(start, prior=start.prior or (start.value, _UNAIDED * start.value))
    return replace(start, value=notch[0], prior=notch, visible=True, fallback=fallback)
