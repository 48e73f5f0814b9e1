"""The linewidth against one of the user's columns, and the line a + b/P through it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, stdtrit

from dshlab._types import Floats
from dshlab.errors import DshlabError
from dshlab.estimate import Z95, Estimate
from dshlab.fit.budget import total_reach
from dshlab.io.labels import split_unit, unit_factor
from dshlab.results.result import Result, is_held

_CELL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?([^\W\d]\S*|[%°]\S*)?")
_MISFIT = 0.01  # the p-value under which the line is said not to describe the points
_ROUNDS = 3  # of weighting by the line's own values


def column_values(results: Sequence[Result], column: str) -> tuple[str, Floats]:
    """The full name of the column that `column` begins, and its numbers; NaN where it is empty."""
    rows = list(map(_columns, results))
    names = list(dict.fromkeys(name for row in rows for name in row))
    wanted = column.casefold()
    ways = (str.__eq__, lambda a, b: split_unit(a)[0] == split_unit(b)[0] == b, str.startswith)
    found = next(filter(None, ([n for n in names if w(n.casefold(), wanted)] for w in ways)), [])
    if len(found) != 1:
        raise DshlabError(
            f"{column!r} names {'several' if found else 'none'} of the results' columns "
            f"({', '.join(found or names) or 'they have none'})"
            + ": a list of runs gives them yours (--runs)"
            * (not found)
        )
    name, values, units = found[0], [], set()
    for cell in (row.get(name, "") for row in rows):
        if cell and not (match := _CELL.fullmatch(cell)):
            raise DshlabError(f"the column {name!r} holds {cell!r}, which is no plain number")
        values.append(float(match[1]) if cell and match else math.nan)
        units |= {match[2] or split_unit(name)[1]} if cell and match else set()
    if len(units) != 1:
        mixed = f"mixes the units {' and '.join(map(repr, sorted(units)))}"
        raise DshlabError(f"the column {name!r} {mixed if units else 'is empty'}")
    unit = units.pop()
    return name if unit == split_unit(name)[1] else f"{split_unit(name)[0]} ({unit})", np.array(
        values
    )


def _columns(result: Result) -> dict[str, str]:
    """The user's, and two that options set."""
    wavelength, delay = result.settings.get("wavelength"), result.delay
    columns = {"wavelength (nm)": f"{wavelength * 1e9:.12g}"} if wavelength else {}
    columns |= {"delay (µs)": f"{delay.value * 1e6:.12g}"} if delay else {}
    return (result.run.columns if result.run else {}) | columns


@dataclass(frozen=True)
class PowerFit:
    """Δν = a + b/P: a floor, and the Schawlow–Townes term. Intervals are 95%.

    Attributes
    ----------
    a
        Hz.
    b
        Hz times `unit`.
    unit
        Of the power: its column's, or mW for dBm.
    points
        How many were fitted. Upper limits are not.
    reduced_chi2, p_value
        Of the test that the line describes them.
    """

    a: Estimate
    b: Estimate
    unit: str
    points: int
    reduced_chi2: float
    p_value: float

    @property
    def describes(self) -> bool:
        """Whether the points scatter about the line as their intervals say."""
        return self.p_value >= _MISFIT

    def __str__(self) -> str:
        unit = f"Hz·{self.unit}" if self.unit else "Hz"
        return f"a = {self.a.format('Hz')}, b = {self.b.format(unit)}".replace("= -", "= −")


def linear_power(name: str, values: Floats) -> tuple[Floats, str]:
    """The powers in the column `name` on a linear scale, and their unit."""
    unit = split_unit(name)[1]
    if unit.lower() == "dbm":
        return 10 ** (values / 10), "mW"
    if unit and not (unit_factor(unit, "W") or unit.lower() in ("a.u.", "au", "arb.", "%")):
        raise DshlabError(f"the line a + b/P needs an optical power, and {name!r} is none")
    if (values <= 0).any():
        raise DshlabError(f"the line a + b/P needs powers above zero, unlike some in {name!r}")
    return values, unit


def fit_power(results: Sequence[Result], name: str, values: Floats) -> PowerFit:
    """Weighted least squares through the measured linewidths, at the powers `values`.

    A doubt of the scale, such as the delay's, may be the same for all the points. So it does not
    average down, but is added to the answer. Scatter beyond the intervals widens the answer too.
    """
    power, unit = linear_power(name, values)
    used = [i for i, r in enumerate(results) if r.linewidth.resolved and not is_held(r.fit)]
    if len(used) < 3 or not np.ptp(power[used]):
        raise DshlabError(
            "the line a + b/P needs three measured linewidths, at two powers or more; upper limits "
            "do not count"
        )
    widths = [results[i].linewidth for i in used]
    y = np.array([width.value for width in widths])
    reach = np.array([math.log(width.high / width.low) / 2 for width in widths])
    scale = np.array([np.mean(total_reach(results[i].budget, "spectrum")) for i in used])
    relative = np.sqrt(np.maximum(reach**2 - scale**2, (reach / 100) ** 2)) / Z95
    design, expected = np.column_stack([np.ones(len(y)), 1 / power[used]]), y
    for _ in range(_ROUNDS):  # an error taken from a point's own value favours those that are low
        sigma = relative * expected
        solver = np.linalg.pinv(design / sigma[:, None]) / sigma
        expected = np.clip(design @ (solver @ y), y / 2, 2 * y)
    best, freedom = solver @ y, len(y) - 2
    chi2 = float((((y - design @ best) / sigma) ** 2).sum())
    p_value = float(chdtrc(freedom, chi2))
    # Once the intervals are seen to be too narrow, only the scatter tells the error.
    factor = stdtrit(freedom, 0.975) if p_value < _MISFIT else Z95
    errors = factor * math.sqrt(max(chi2 / freedom, 1)) * np.linalg.norm(solver * sigma, axis=1)
    errors = np.hypot(errors, solver @ (scale * expected))
    a, b = (Estimate(x, x - e, x + e) for x, e in zip(best.tolist(), errors.tolist(), strict=True))
    return PowerFit(a, b, unit, len(y), chi2 / freedom, p_value)
