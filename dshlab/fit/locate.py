"""Decides where the search for the delay starts, from the notches and the user's hint."""

from __future__ import annotations

from dataclasses import dataclass

from dshlab.errors import DelayNeededError
from dshlab.fit.delay import EXPECTED, UNEXPECTED, measure_notch, scan_delay
from dshlab.fit.inputs import FitOptions
from dshlab.fit.whittle import Z95
from dshlab.spectrum import Spectrum

_FEW_NOTCHES = 3


@dataclass(frozen=True)
class DelayStart:
    """A first delay in s, and what is known of it from outside the fitted band."""

    value: float
    prior: tuple[float, float] | None  # centre and standard deviation
    seen: bool  # whether the spectrum shows its notches


def locate_delay(spectrum: Spectrum, options: FitOptions, top: float) -> DelayStart:
    """`spectrum` goes as far as notches show, and the fit will use it up to `top` Hz."""
    hint = options.nominal_delay
    scan = scan_delay(spectrum)
    reach = float(spectrum.frequency[-1])
    found, evidence = scan.best()
    if evidence > UNEXPECTED and found * reach < _FEW_NOTCHES:
        # One dip could be the flank of a bump; a notch has a shape of its own.
        evidence *= measure_notch(spectrum, found, 1) is not None

    start, prior, seen = found, None, evidence > UNEXPECTED
    if hint is not None:
        slack = 1.02 + 1.5 * options.delay_uncertainty
        near, near_evidence = scan.best(hint / slack, hint * slack)
        if not (seen and evidence > 1.5 * near_evidence) or "delay" in options.fixed:
            seen = near_evidence > EXPECTED
            start = near if seen else hint
            prior = (hint, hint * options.delay_uncertainty / Z95)
        if "delay" in options.fixed:
            return DelayStart(hint, None, seen)
    elif not seen:
        raise DelayNeededError(
            "the record does not show the interferometer's notches, so it cannot tell the delay: "
            "give the delay (--delay 10us) or the fibre's length (--fiber 2km)"
        )

    order = int(top * start + 0.8) or 1  # of the first notch that the fit does not see whole
    if order <= _FEW_NOTCHES and (notch := measure_notch(spectrum, start, order)):
        if prior is not None:
            share = prior[1] ** 2 / (prior[1] ** 2 + notch[1] ** 2)
            notch = (prior[0] + share * (notch[0] - prior[0]), notch[1] * share**0.5)
        return DelayStart(notch[0], notch, True)
    return DelayStart(start, prior, seen)
