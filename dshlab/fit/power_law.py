"""Sets up and fits the paper's model: plateau, flicker noise, floor and delay."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeVar

import numpy as np

from dshlab._types import Floats, Values
from dshlab.fit.bench_errors import ANY_DRIFT, BENCH_ERROR, drift_shown_by
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.gain import Gain
from dshlab.fit.options import FitOptions
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.whittle import Parameter, Point, Problem, maximize
from dshlab.model.beat import Model, Setup
from dshlab.model.bench_noise import DRIFT
from dshlab.model.cells import Cells, pool
from dshlab.model.laser import Flicker, Plateau, Term
from dshlab.model.receiver import ReceiverModel
from dshlab.spectrum import Spectrum

#: The range of the flicker exponent. Any flatter, and flicker noise and the plateau are one thing.
EXPONENTS = (0.5, 3.0)
LASER_PARAMETERS = ("h0", "flicker", "exponent")
_FEWEST_CELLS = 12  # for a fit of the model's parameters to part of the band
_TYPICAL_EXPONENT = 1.2  # the start; diode and fibre lasers lie between 1 and 1.4
# Its σ among lasers, downwards and upwards. That counts only where a bench's noise hides the low
# offsets, from which any other record tells the exponent far better.
_EXPONENT_SPREAD = 0.3, 0.6
_FLICKER_RANGE = 25.0  # in the logarithm, about the first guess: no bound in practice
_FLATNESS = 0.012  # σ of a good receiver's gain, 0.05 dB, at the top of the band
# A delay known to the 1.5% of the search places this many notches within an eighth of a fringe.
_NOTCHES_AT_A_TIME = 8
_FEWEST_BINS = 64  # with fewer, the first round would not determine its five parameters
_TERM_ITERATIONS = 25  # a true bump is fitted in about ten
_LOSS_DOUBT = 0.5  # σ of a filter's loss at the top of the band, where only its fall shows it
_FLOOR_MATCH = 0.05  # σ of the phase's floor over the amplitude's, which the arctangent raises


class LaserFit(Protocol):
    """A model of the laser, fitted to a record's spectrum or to a swept trace."""

    @property
    def point(self) -> Point: ...

    @property
    def terms(self) -> tuple[Term, ...]: ...

    @property
    def pivot(self) -> float: ...

    def with_term(self, term: Term, start: Values, free: Mapping[str, Parameter]) -> Self:
        """Fitted again with one more term, whose parameters are `free`."""

    def effects(self, shapes: Callable[[Floats], Floats]) -> Floats:
        """What each row of `shapes(f)`, added to S_ν in Hz²/Hz, adds to ln of each cell."""


Fitted = TypeVar("Fitted", bound=LaserFit)


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A model of the laser at its most likely values."""

    model: Model
    point: Point

    @property
    def pivot(self) -> float:
        """Hz, at which the flicker noise's level is a parameter."""
        return next(term.pivot for term in self.model.terms if isinstance(term, Flicker))

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.model.terms

    def on_band(self, low: float, high: float) -> ModelFit | None:
        """Fitted again to the offsets from `low` to `high` Hz; None if they hold too little."""
        cells = self.point.problem.cells
        inside = (cells.frequency >= low) & (cells.frequency <= high)
        return self.refitted(cells[inside]) if inside.sum() >= _FEWEST_CELLS else None

    def with_term(self, term: Term, start: Values, free: Mapping[str, Parameter]) -> ModelFit:
        model, problem = self.model.with_term(term), self.point.problem
        problem = Problem(problem.cells, model, {**problem.free, **free})
        return ModelFit(model, maximize(problem, self.point.values | start, _TERM_ITERATIONS))

    def effects(self, shapes: Callable[[Floats], Floats]) -> Floats:
        point = self.point
        return shapes(point.problem.cells.frequency) * point.jacobian[point.names.index("h0")]

    def refitted(self, cells: Cells, setup_fit: Point | None = None) -> ModelFit:
        """The same laser on other cells, perhaps with the set-up's parameters of another fit."""
        free, values = dict(self.point.problem.free), self.point.values
        if setup_fit is not None:
            free, values = dict(setup_fit.problem.free) | free, values | setup_fit.values
        return ModelFit(self.model, maximize(Problem(cells, self.model, free), values))


def fit_power_law(
    spectrum: Spectrum,
    delay: DelayStart,
    options: FitOptions,
    trusted: TrustedBand,
    gain: Gain,
) -> ModelFit:
    """Fit the first few notches, then ever more.

    Notch k moves k times as fast with the delay as the first, so the likelihood has many maxima.
    Each round pins the delay well enough for the next to start on the right one.
    """
    f = spectrum.frequency
    top = float(f[-1])
    # A decade above the lowest bin, the flicker level and its exponent are nearly uncorrelated.
    pivot = 1.0 if "flicker" in options.fixed else float(min(10 * f[0], np.sqrt(f[0] * top)))
    response = options.response_at(delay.value)
    constants = trusted.mirrors, trusted.known, gain.roll_off, gain.ripple_period
    receiver = ReceiverModel(top, *constants, trusted.centred, trusted.bench, trusted.demodulated)
    setup = Setup(response, receiver)
    model, held = Model((Plateau(), Flicker(pivot)), setup), held_values(options)
    values = first_guess(pool(spectrum, response), pivot) | held
    notched = response.delay is None or delay.value * top > 1
    free = laser_parameters(values) | {"floor": floor_parameter(trusted, notched)}
    if trusted.bench:
        free["exponent"] = replace(free["exponent"], prior=(_TYPICAL_EXPONENT, *_EXPONENT_SPREAD))
        values[DRIFT], free[DRIFT] = 0.0, ANY_DRIFT
    limit = _NOTCHES_AT_A_TIME / delay.value if delay.visible and "delay" not in held else top
    while True:
        limit = min(max(limit, f[min(_FEWEST_BINS, len(f) - 1)]), top)
        if response.delay is not None:
            free["delay"] = delay.parameter(limit)
        if limit == top:
            break
        cells = setup.pool(spectrum.between(0, limit), values)
        values = maximize(Problem(cells, model, free).holding(*held), values).values
        limit *= _NOTCHES_AT_A_TIME
    cells = setup.pool(spectrum, values)
    values = maximize(Problem(cells, model, free).holding(*held), values).values

    priors = _nuisance_priors(values, setup, trusted, gain)
    values |= {name: centre for name, (centre, _) in priors.items()}
    for name, (centre, width) in priors.items():
        source = "detector_floor" if name == "floor_curve" else "receiver_gain"
        free[name] = Parameter(stride=0.5, prior=(centre, width, width), source=source)
    for name in trusted.bench.parameters if trusted.bench else ():
        values[name], free[name] = 0.0, BENCH_ERROR
    values, free = values | dict.fromkeys(trusted.priors, 0.0), free | dict(trusted.priors)
    cells = setup.pool(spectrum, values)
    point = maximize(Problem(cells, model, free).holding(*held), values)
    if trusted.bench and DRIFT not in trusted.priors:
        free[DRIFT] = drift_shown_by(point)
        point = maximize(Problem(cells, model, free).holding(*held), point.values)
    return ModelFit(model, point)


def laser_parameters(guess: Values) -> dict[str, Parameter]:
    """How the plateau and the flicker noise may move from a first `guess`."""
    flicker = guess["flicker"]
    return {
        "h0": Parameter(0.0),
        "flicker": Parameter(flicker - _FLICKER_RANGE, flicker + _FLICKER_RANGE, stride=1.5),
        "exponent": Parameter(*EXPONENTS, stride=0.3),
    }


def held_values(options: FitOptions) -> Values:
    held = {name: float(value) for name, value in options.fixed.items()}
    if "linewidth" in held:
        held["h0"] = held.pop("linewidth") / np.pi
    if held.get("flicker") == 0:
        return {"exponent": 1.0} | held | {"flicker": -np.inf}
    if "flicker" in held:
        held["flicker"] = float(np.log(held["flicker"]))
    return held


def first_guess(cells: Cells, pivot: float) -> Values:
    """No term can exceed the whole spectrum in any octave; start each near that bound."""
    octave = np.log2(cells.frequency / cells.frequency.min()).astype(int)
    used = np.bincount(octave) > 0
    shape = (cells.frequency / pivot) ** -_TYPICAL_EXPONENT
    observed, response, floor, flicker = (
        np.bincount(octave, cells.weight * values)[used]
        for values in (cells.observed, cells.response, cells.floor_shape, cells.response * shape)
    )
    return {
        "h0": float(np.min(observed / response) / 2),
        "flicker": float(np.log(np.min(observed / flicker))),
        "exponent": _TYPICAL_EXPONENT,
        "floor": float(np.min(observed / floor) / 2),
    } | ({} if cells.delay is None else {"delay": cells.delay})


def floor_parameter(trusted: TrustedBand, notched: bool) -> Parameter:
    """Without a notch the laser may look just like a floor, and the amplitude must decide.

    Additive noise is as strong in the phase as in the amplitude, but intensity noise may make up
    any part of the latter.
    """
    if trusted.floor is None:
        return Parameter(0.0)
    (level, error), bench = trusted.floor, trusted.bench
    # Notches that the bench's own noise fills do not reach the floor.
    if notched and not (bench and bench({}, np.array([min(trusted.top, bench.top)]))[0] > level):
        return Parameter(0.0)
    # What was taken out of a background as its floor may have been intensity noise too.
    above = math.hypot(error, _FLOOR_MATCH * level, max(bench.floor - level, 0) if bench else 0)
    return Parameter(0.0, prior=(level, max(level / 2, above), above), source="detector_floor")


def _nuisance_priors(
    values: Values, setup: Setup, trusted: TrustedBand, gain: Gain
) -> dict[str, tuple[float, float]]:
    """The centre and σ of small effects that are always there, and so belong in the interval."""
    # The filter takes the beat's wings beyond the band, and some of the phase's gain with them.
    # Their share of the power is about this, for a long and for a short delay.
    delay = values.get("delay", np.inf)
    wings = values["h0"] * setup.nominal.mean * min(1 / setup.receiver.top, np.pi**2 * delay)
    # Beyond 0.3 the estimate fails, and the record is warned of.
    wings = min(wings, 0.3) * trusted.demodulated
    flatness = max(_FLATNESS, gain.hidden_loss / 2 if gain.roll_off else 0.0)
    priors = {
        "gain": (-wings / 2 - gain.loss, math.hypot(flatness, wings, _LOSS_DOUBT * gain.loss)),
        # The arctangent mixes noise with itself, which bends the floor by about 0.2/SNR.
        "floor_curve": (0.0, 0.003 + 0.2 / trusted.snr + gain.bend),
    }
    if gain.ripple_period:
        priors["ripple"] = (0.0, gain.ripple_depth)
    if trusted.mirrors:
        # A scope's own filter may have taken any part of the mirrors' wings, at any phase.
        priors |= {
            "mirror_mean": (0.6, 0.4),
            "mirror_cosine": (0.0, 0.6),
            "mirror_sine": (0.0, 0.6),
        }
    return priors
