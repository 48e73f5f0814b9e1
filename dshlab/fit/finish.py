"""The last step of every fit, and the only place that makes a `Linewidth`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeAlias

import numpy as np

from dshlab.estimate import Linewidth
from dshlab.fit.budget import Answer, Bounds, Contribution, total_reach
from dshlab.fit.parameters import Fit, OtherReading
from dshlab.notices import BURIED, DOUBTED, WARNINGS, Notice, warning


@dataclass(frozen=True)
class Reading:
    """A finding that the linewidth is `answer` on a `condition` that the record cannot check."""

    condition: str
    answer: Answer | None  # None if the record would then not show it


#: What a check may return.
Finding: TypeAlias = Contribution | Bounds | Reading | Notice


@dataclass(frozen=True, eq=False)
class Draft:
    """A fit that is still open to the findings of checks. `fit` and `answer` hold none of them."""

    fit: Fit
    answer: Answer
    findings: tuple[Finding, ...] = ()

    def plus(self, *findings: Finding) -> Draft:
        return replace(self, findings=(*self.findings, *findings))


def linewidth_of(answer: Answer) -> Linewidth:
    if answer.estimator == "fixed":
        return Linewidth(answer.level, answer.level, answer.level, True)
    basis = "limit" if not answer.resolved else "plateau" if answer.flat else "model"
    return Linewidth(answer.value, answer.low, answer.high, answer.resolved, basis)


def finish(draft: Draft) -> Fit:
    """The fit with its findings in every interval, and with its warnings. This is quick."""
    fit, answer, less, more = draft.fit, draft.answer, 0.0, 0.0
    notices = [finding for finding in draft.findings if isinstance(finding, Notice)]
    for finding in draft.findings:
        if isinstance(finding, Bounds) and finding.white:
            less += max((answer.low or answer.high) - finding.low, 0.0) / math.pi
            more += max(finding.high - answer.high, 0.0) / math.pi
        if isinstance(finding, Contribution | Bounds):
            answer = answer.plus(finding)
    if not answer.resolved:
        notices.append(warning("not_resolved", **(DOUBTED if draft.answer.resolved else BURIED)))

    # An error of the scale is common to all bands, and often a bound and no scatter. So it moves
    # their ends by its whole size.
    down, up = total_reach(answer.budget, "spectrum")
    down, up, bands = math.exp(-down), math.exp(up), fit.bands
    assert bands is not None
    scale = [row for row in answer.budget if row.applies_to == "spectrum"]
    readings = tuple(
        OtherReading(
            r.condition, linewidth_of(reduce(Answer.plus, scale, r.answer)) if r.answer else None
        )
        for r in draft.findings
        if isinstance(r, Reading)
    )
    low, high = np.clip(answer.band, *fit.band).tolist()
    return replace(
        fit,
        linewidth=linewidth_of(answer),
        budget=answer.budget,
        estimator=answer.estimator,
        plateau_band=(low, high),
        other_readings=readings,
        flicker=replace(fit.flicker, low=fit.flicker.low * down, high=fit.flicker.high * up),
        bands=replace(
            bands, low=np.maximum(bands.low - less, 0) * down, high=(bands.high + more) * up
        ),
        warnings=tuple(sorted(notices, key=lambda notice: list(WARNINGS).index(notice.code))),
    )
