"""Sets up and fits the paper's model: plateau, flicker noise, floor and delay."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dshlab._types import Values
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.options import REFERENCES, FitOptions
from dshlab.fit.receiver import Receiver
from dshlab.fit.whittle import Parameter, Point, Problem, maximize
from dshlab.model.beat import Model
from dshlab.model.cells import Cells, pool
from dshlab.spectrum import Spectrum

EXPONENTS = (0.5, 3.0)  # flatter than this, flicker noise and the plateau are one thing
_FLATNESS = 0.012  # σ of a good receiver's gain, and of a laser's plateau, at the top of the band


def fit_textbook(
    spectrum: Spectrum, delay: DelayStart, options: FitOptions, receiver: Receiver
) -> tuple[Model, Point]:
    """Fit the first few notches, then ever more.

    Notch k moves k times as fast with the delay as the first, so the likelihood has many maxima.
    Each round pins the delay well enough for the next to start on the right one.
    """
    f = spectrum.frequency
    top = float(f[-1])
    pivot = 1.0 if "flicker" in options.fixed else float(min(10 * f[0], np.sqrt(f[0] * top)))
    lasers = REFERENCES.get(options.reference or "", 0)
    model = Model(pivot, top, receiver.mirrors, receiver.known, lasers)
    held = _held(options) | ({"delay": delay.value} if lasers else {})
    values = _first_guess(pool(spectrum, delay.value), pivot) | held
    free = {
        "h0": Parameter(0.0),
        "flicker": Parameter(values["flicker"] - 25, values["flicker"] + 25, 1.5),
        "exponent": Parameter(*EXPONENTS, 0.3),
        "floor": _floor(delay, top, receiver),
    }
    limit = 8 / delay.value if delay.seen and "delay" not in held else top
    while True:
        limit = min(max(limit, f[min(64, len(f) - 1)]), top)
        prior = delay.prior and (delay.prior[0], delay.prior[1], delay.prior[1])
        stride = min(0.1 / limit, 0.04 * delay.value)
        free["delay"] = Parameter(0.4 * delay.value, 1.8 * delay.value, stride, prior)
        cells = pool(spectrum.between(0, limit), values["delay"])
        values = maximize(Problem(cells, model, free).holding(*held), values).values
        if limit == top:
            break
        limit *= 8

    allowances = _allowances(values, model, receiver)
    values |= {name: prior[0] for name, prior in allowances.items()}
    free |= {name: Parameter(stride=0.5, prior=prior) for name, prior in allowances.items()}
    problem = Problem(pool(spectrum, values["delay"]), model, free).holding(*held)
    return model, maximize(problem, values)


def refit(point: Point, spectrum: Spectrum) -> Point:
    """The same model on other bins, pooled for the delay as it is now known."""
    cells = pool(spectrum, point.values["delay"])
    return maximize(replace(point.problem, cells=cells), point.values)


def _held(options: FitOptions) -> Values:
    held = {name: float(value) for name, value in options.fixed.items()}
    if "linewidth" in held:
        held["h0"] = held.pop("linewidth") / np.pi
    if held.get("flicker") == 0:
        return {"exponent": 1.0} | held | {"flicker": -np.inf}
    if "flicker" in held:
        held["flicker"] = float(np.log(held["flicker"]))
    return held


def _first_guess(cells: Cells, pivot: float) -> Values:
    """No term can exceed the whole spectrum in any octave; start each at half of that bound."""
    octave = cells.band // 20
    used = np.bincount(octave) > 0
    observed, response, square, flicker = (
        np.bincount(octave, cells.weight * values)[used]
        for values in (
            cells.observed,
            cells.response,
            cells.square,
            cells.response * (cells.frequency / pivot) ** -1.2,
        )
    )
    return {
        "h0": float(np.min(observed / response) / 2),
        "flicker": float(np.log(np.min(observed / flicker))),
        "exponent": 1.2,
        "floor": float(np.min(observed / square) / 2),
        "delay": cells.delay,
    }


def _floor(delay: DelayStart, top: float, receiver: Receiver) -> Parameter:
    """Below the first notch the plateau looks just like a floor, and the amplitude must decide.

    Additive noise is as strong in the phase as in the amplitude, but intensity noise may make up
    any part of the latter.
    """
    if receiver.floor is None or delay.value * top > 1:
        return Parameter(0.0)
    level, error = receiver.floor
    above = float(np.hypot(error, 0.05 * level))
    return Parameter(0.0, prior=(level, max(level / 2, above), above))


def _allowances(
    values: Values, model: Model, receiver: Receiver
) -> dict[str, tuple[float, float, float]]:
    """Priors for small effects that are always there. They enter the interval through the fit."""
    # The filter takes the beat's wings beyond the band, and some of the phase's gain with them.
    wings = values["h0"] * model.share * min(2 / model.top, 2 * np.pi**2 * values["delay"])
    wings = min(wings, 0.3)
    widths = {
        "gain": (-0.5 * wings, float(np.hypot(_FLATNESS, wings))),
        "floor_curve": (0.0, 0.003 + 0.2 / receiver.snr),
    }
    if receiver.mirrors:
        # A scope's own filter may have taken any part of the mirrors' wings.
        widths |= {
            "mirror_mean": (0.6, 0.4),
            "mirror_cosine": (0.0, 0.6),
            "mirror_sine": (0.0, 0.6),
        }
    return {name: (centre, width, width) for name, (centre, width) in widths.items()}
