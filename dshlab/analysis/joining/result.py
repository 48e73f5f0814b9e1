"""`dshlab.join`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import PurePath
from typing import Any

from dshlab.analysis.agreement import about_disagreement
from dshlab.analysis.joining.bins import joined_fit, same_light
from dshlab.analysis.joining.levels import Bands, Difference, JoinedLevels
from dshlab.analysis.joining.linewidth import counting_parts, joined_answer
from dshlab.derived.reconstruction import frequency_noise
from dshlab.errors import DshlabError
from dshlab.fit.budget import Bounds
from dshlab.fit.finish import Draft, Finding, finish
from dshlab.fit.fit_warnings import about_lock
from dshlab.fit.parameters import JoinedPart
from dshlab.notices import WARNINGS, Notice, warning
from dshlab.provenance import joined, now, user_settings
from dshlab.results.result import Result, is_held
from dshlab.results.source import Record
from dshlab.results.wording import records_text
from dshlab.units import format_quantity, hertz

_JUDGED_ANEW = ("not_resolved", "may_be_locked")  # warnings for which the joined spectrum speaks
_CLEAR_GAP = 1.25  # a limit that lies this far under another part's interval contradicts it
_SAME_WAVELENGTH = 0.1  # relative; a laser is tuned over less
# What `analyze` was told is each part's own.
_SETTINGS = {
    "delay": None, "delay_uncertainty": 0.1, "method": "likelihood", "floor_from": "notches",
    "reference": None, "seed": 0, "filter": "pse", "beat_frequency": None,
}  # fmt: skip


def join(results: Iterable[Result] | Mapping[str, Result], *, label: str | None = None) -> Result:
    """One spectrum and one linewidth from several measurements of the same laser.

    Where their bands overlap they are weighted by their errors, so one fibre fills the notches of
    another. Only their statistics average away. If they disagree, the result has the warning
    "captures_disagree", and its intervals span them.

    Parameters
    ----------
    results
        From `analyze` or `load_result`, of any rates, fibres and kinds of input. A mapping gives
        each a name. Otherwise that is its label, or else says what it was made from.
    label
        For the joined result; by default the one that all parts have.

    Returns
    -------
    Result
        Its ``fit.parts`` keeps each part's name, linewidth and band levels.
    """
    names, parts = _named(results)
    fits = [part.fit for part in parts]
    light = same_light(fits)
    levels = JoinedLevels(Bands.of(parts), light)
    compared = (levels.compare(*pair) for pair in combinations(range(len(parts)), 2))
    differences = [each for each in compared if each and each.clear]
    counting = counting_parts(fits, levels)
    answer, shares = joined_answer(fits, counting, levels, light)
    findings = _about_parts([parts[i] for i in counting], names, differences)
    findings += [*about_lock(answer, levels.levels), *_own_warnings(names, parts)]
    bands = levels.table(differences)
    fit = finish(
        Draft(replace(joined_fit(fits, levels, light), bands=bands), answer).plus(*findings)
    )
    kept = tuple(
        JoinedPart(name, part.linewidth, part.bands, float(share))
        for name, part, share in zip(names, parts, shares, strict=True)
    )
    fit = replace(fit, bands=bands, parts=kept)  # each band has its own errors of the scale already
    settings = _SETTINGS | {"fixed": {}, "band": [None, None]} | _described(parts, label)
    record = _record(parts)
    return Result(fit, frequency_noise(fit), fit.warnings, record, settings, created=now())


def _named(given: object) -> tuple[list[str], list[Result]]:
    parts: list[Any] = [given]
    if isinstance(given, Iterable):
        parts = list(given.values() if isinstance(given, Mapping) else given)
    if not all(isinstance(part, Result) for part in parts):
        raise DshlabError("expected results to join, from dshlab.analyze or dshlab.load_result")
    if len(parts) < 2:
        raise DshlabError(f"joining takes two or more results, not {len(parts)}")
    if any(is_held(part.fit) for part in parts):
        raise DshlabError("a result whose linewidth was held cannot be joined: let it be fitted")
    if isinstance(given, Mapping):
        return [*map(str, given)], parts
    for way in (lambda part: part.label, _file_name, _set_up):
        if all(names := [*map(way, parts)]) and len(set(names)) == len(names):
            return names, parts
    return [f"part {number}" for number in range(1, len(parts) + 1)], parts


def _file_name(part: Result) -> str:
    return PurePath(part.source.files[0].name).stem if part.source.files else ""


def _set_up(part: Result) -> str:
    delay = f" behind {format_quantity(part.delay.value, 's')}" if part.delay else ""
    return records_text(part.source).removeprefix("one ") + delay


def _about_parts(
    counting: Sequence[Result], names: Sequence[str], differences: Sequence[Difference]
) -> list[Finding]:
    """One warning, for the linewidths if those differ, and otherwise for the spectra."""
    widths = [part.linewidth for part in counting]
    if about_disagreement(widths) or max(w.low for w in widths) > _CLEAR_GAP * min(
        w.high for w in widths
    ):
        least, most = min(widths, key=lambda w: w.high), max(widths, key=lambda w: w.low)
        span = Bounds("laser_changed", least.low, most.high)
        return [span, warning("captures_disagree", "parts", low=least, high=most)]
    if not differences:
        return []
    worst = max(differences, key=lambda each: each.ratio)
    facts = {"louder": names[worst.louder], "quieter": names[worst.quieter], "ratio": worst.ratio}
    place = hertz((worst.low * worst.high) ** 0.5)
    return [warning("captures_disagree", "spectra", place=place, **facts)]


def _own_warnings(names: Sequence[str], parts: Sequence[Result]) -> list[Notice]:
    """The parts' warnings still hold. Each code comes once, with the parts that have it."""
    found: dict[str, tuple[str, list[str]]] = {}
    for name, part in zip(names, parts, strict=True):
        for notice in part.warnings:
            if notice.code in WARNINGS and notice.code not in _JUDGED_ANEW:
                found.setdefault(notice.code, (notice.message, []))[1].append(name)
    return [
        Notice(code, f"In {first}{''.join(f', and likewise in {n}' for n in others)}: {message}")
        for code, (message, (first, *others)) in found.items()
    ]


def _described(parts: Sequence[Result], label: str | None) -> dict[str, str | float | None]:
    labels = {part.label for part in parts}
    waves = [wave for part in parts if (wave := part.settings.get("wavelength"))]
    if waves and max(waves) > (1 + _SAME_WAVELENGTH) * min(waves):
        both = " and ".join(format_quantity(end(waves), "m", 4) for end in (min, max))
        raise DshlabError(f"results at {both} are not of one laser, and cannot be joined")
    common = labels.pop() if len(labels) == 1 else None
    return user_settings(common if label is None else label, waves[0] if waves else None)


def _record(parts: Sequence[Result]) -> Record:
    listed = "; ".join(_set_up(part) for part in parts)
    return Record(
        None,
        len(parts),
        demodulation_bandwidth_hz=max(part.fit.band[1] for part in parts),
        quantity="joined",
        files=joined(*(part.source.files for part in parts)),
        procedure=f"Each was analysed by itself ({listed}). Where their bands overlap they were "
        "weighted by their errors, of which only the statistical ones were taken as independent.",
    )
