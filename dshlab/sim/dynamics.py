"""Steps the rate equations, with all their noise, by the method of Euler and Maruyama."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats, Progress
from dshlab.errors import DshlabError, positive
from dshlab.sim.checks import checked_seed, gathered, sample_count
from dshlab.sim.optics import RINGING, interferometer, passband
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.stepping import relaxation_rates, stepped_means
from dshlab.sim.streams import BLOCK, Stream, block_sizes, falling_edge, filtered
from dshlab.units import format_quantity

STEP = 50e-12  # s
OVERSAMPLING = 8  # at which the means over steps let less than 1e-4 of the noise alias


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """The laser's own light, before any interferometer.

    Attributes
    ----------
    sample_rate
        Hz.
    frequency
        Hz, the optical frequency's departure from the steady state.
    photons, carriers
        Their numbers.
    """

    sample_rate: float
    frequency: Floats
    photons: Floats
    carriers: Floats

    @property
    def phase(self) -> Floats:
        """rad, the running integral of `frequency`."""
        return np.cumsum(self.frequency) * (2 * np.pi / self.sample_rate)

    def __repr__(self) -> str:
        rate = format_quantity(self.sample_rate, "S/s", 6)
        return f"<Trajectory: {len(self.photons)} samples at {rate}>"


def integrate(
    laser: RateEquationLaser,
    duration: float,
    sample_rate: float | None = None,
    *,
    step: float = STEP,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Trajectory:
    """A laser's frequency, photons and carriers against time, from its rate equations.

    Parameters
    ----------
    laser
        The laser whose equations are stepped.
    duration
        s.
    sample_rate
        Hz. The samples pass a filter that is flat to 0.4 of it. By default every step is kept.
    step
        s. It is shortened to fit a whole number of times into an eighth of a sample.
    seed, progress
        As in `simulate`.

    Returns
    -------
    Trajectory
    """
    if not isinstance(laser, RateEquationLaser):
        raise DshlabError(f"only a RateEquationLaser has equations to step, not {laser!r}")
    require_stable(laser, step)
    rate = 1 / step if sample_rate is None else sample_rate
    length, rng = sample_count(duration, rate), np.random.default_rng(checked_seed(seed))
    if sample_rate is None:
        rows = gathered(Stream(stepped_means(laser, rate, 1, length, rng, progress)), length)
    else:
        fine, total = rate * OVERSAMPLING, (length + 2 * RINGING) * OVERSAMPLING
        stride = steps_per_sample(fine, step)

        def response(x: Floats) -> Floats:
            return passband(x) / _droop(x / OVERSAMPLING, stride)

        means = Stream(stepped_means(laser, fine, stride, total, rng, progress))
        rows = gathered(filtered(means, response, length, RINGING, down=OVERSAMPLING), length)
    rows[1:] += 1
    rows[1:] *= [[laser.photons], [laser.carriers]]
    return Trajectory(rate, *rows)


def stepped_beat(
    laser: RateEquationLaser,
    delay: float,
    rate: float,
    length: int,
    step: float,
    rng: np.random.Generator,
    progress: Progress | None,
) -> Iterator[Array]:
    """`length` samples at `rate` (Hz) of the beat's phase and log amplitude."""
    stride, margin = steps_per_sample(rate, step), math.ceil(delay * rate / 2) + 64

    def response(x: Floats) -> Array:
        return interferometer(x * rate, delay) * falling_edge(x, 0.3, 0.5) / _droop(x, stride)

    means = stepped_means(laser, rate, stride, length + 2 * margin, rng, progress)
    light = Stream(np.array([block[0], np.log1p(block[1])]) for block in means)
    return map(filtered(light, response, length, margin), block_sizes(length, BLOCK))


def steps_per_sample(rate: float, step: float) -> int:
    """The fewest steps, none longer than `step` (s), that fill a sample at `rate` (Hz)."""
    return math.ceil((1 - 1e-9) / (rate * step))


def require_stable(laser: RateEquationLaser, step: float) -> None:
    """Refuse a step (s) at which Euler's method would amplify the laser's relaxation."""
    modes = relaxation_rates(laser)
    # At the very limit the relaxation would be undamped.
    limit = 0.9 * float(np.min(2 * (-1 / modes).real))
    unit = 10.0 ** (math.floor(math.log10(limit)) - 1)
    usable = math.floor(limit / unit) * unit
    if positive("step", step) > limit:
        raise DshlabError(
            f"a step of {format_quantity(step, 's')} is too large to be stable: the largest "
            f"usable step for this laser is {format_quantity(usable, 's')} (--step)"
        )
    if step < 1e-6 * limit:
        raise DshlabError(
            f"a step of {step:g} s would never finish: check its unit; up to "
            f"{format_quantity(usable, 's')} is stable"
        )


def _droop(x: Floats, stride: int) -> Floats:
    """The gain of the stepper's triangular mean, at `x` times the rate of its samples."""
    return (np.sinc(x) / np.sinc(x / stride)) ** 2
