"""Steps the rate equations, with all their noise, by the method of Euler and Maruyama."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from dshlab._stepper import Stepper
from dshlab._types import Array, Floats, Progress
from dshlab.errors import DshlabError, positive
from dshlab.sim.checks import checked_seed, gathered, sample_count
from dshlab.sim.colored import LOWEST, ColoredNoise, Deviates
from dshlab.sim.optics import RINGING, interferometer, passband
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.streams import BLOCK, Stream, block_sizes, falling_edge, filtered
from dshlab.units import format_quantity

STEP = 50e-12  # s
OVERSAMPLING = 8  # at which the means over steps let less than 1e-4 of the noise alias
_STEPS_AT_ONCE = 2**14  # their noise stays in the cache, and Ctrl-C is seen between them
_SETTLING = 30  # decay times, which are stepped first and thrown away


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
    """`duration` seconds of a laser's frequency, photons and carriers.

    Parameters
    ----------
    sample_rate
        Hz. The samples pass a filter that is flat to 0.4 of it. By default every step is kept.
    step
        s. It is shortened to fit a whole number of times into an eighth of a sample.
    seed, progress
        As in `simulate`.
    """
    if not isinstance(laser, RateEquationLaser):
        raise DshlabError(f"only a RateEquationLaser has equations to step, not {laser!r}")
    require_stable(laser, step)
    rate = 1 / step if sample_rate is None else sample_rate
    length, rng = sample_count(duration, rate), np.random.default_rng(checked_seed(seed))
    if sample_rate is None:
        rows = gathered(Stream(_means(laser, rate, 1, length, rng, progress)), length)
    else:
        fine, total = rate * OVERSAMPLING, (length + 2 * RINGING) * OVERSAMPLING
        stride = steps_per_sample(fine, step)

        def response(x: Floats) -> Floats:
            return passband(x) / _droop(x / OVERSAMPLING, stride)

        means = Stream(_means(laser, fine, stride, total, rng, progress))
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

    means = _means(laser, rate, stride, length + 2 * margin, rng, progress)
    light = Stream(np.array([block[0], np.log1p(block[1])]) for block in means)
    return map(filtered(light, response, length, margin), block_sizes(length, BLOCK))


def steps_per_sample(rate: float, step: float) -> int:
    """The fewest steps, none longer than `step` (s), that fill a sample at `rate` (Hz)."""
    return math.ceil((1 - 1e-9) / (rate * step))


def require_stable(laser: RateEquationLaser, step: float) -> None:
    """Refuse a step (s) at which Euler's method would amplify the laser's relaxation."""
    modes = _modes(laser)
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


def _modes(laser: RateEquationLaser) -> Array:
    """The two complex rates in 1/s at which a small disturbance grows; their real parts are < 0."""
    return np.linalg.eigvals(laser._jacobian[:2])


def _droop(x: Floats, stride: int) -> Floats:
    """The gain of the stepper's triangular mean, at `x` times the rate of its samples."""
    return (np.sinc(x) / np.sinc(x / stride)) ** 2


def _means(
    laser: RateEquationLaser,
    rate: float,
    stride: int,
    length: int,
    rng: np.random.Generator,
    progress: Progress | None,
) -> Iterator[Array]:
    """`length` samples at `rate` (Hz) of δν in Hz, δP/P and δN/N, each `stride` steps long."""
    step = 1 / (rate * stride)
    unsettled = math.ceil(_SETTLING / -_modes(laser).real.max() * rate) + 1
    total = (unsettled + length) * stride
    white, lowest = Deviates(rng), max(1 / total, 2 * LOWEST) / step
    colored = [
        ColoredNoise(exponent, 1 / step, lowest, seed=int(rng.integers(2**63)))
        for exponent in (laser.photon_exponent, laser.photon_exponent, laser.carrier_exponent)
    ]
    derived = {"modal_gain": laser._modal_gain, "pump": laser._pump}
    steady = {"photons": laser.photons, "carriers": laser.carriers}
    stepper = Stepper(asdict(laser) | derived | steady, step, stride)
    done = 0
    for count in block_sizes(total, _STEPS_AT_ONCE):
        out = np.empty((3, count // stride + 1))
        on_photons, on_phase, on_carriers = (source.draw(count) for source in colored)
        deviates = white.draw(4 * count).reshape(count, 4)
        written = stepper.advance(deviates, on_photons, on_phase, on_carriers, out)
        if not (stepper.photons > 0 and stepper.carriers > 0):
            raise _out_of_range(laser, "carrier" if stepper.carriers <= 0 else "photon", step)
        if progress:
            progress(done + count, total)
        yield out[:, max(unsettled - done // stride, 0) : written]
        done += count


def _out_of_range(laser: RateEquationLaser, which: str, step: float) -> DshlabError:
    threshold = format_quantity(laser.threshold_current, "A", 4)
    return DshlabError(
        f"the noise drove the {which} number to zero, where the equations end: raise the current "
        f"of {format_quantity(laser.current, 'A', 4)} further above the threshold of {threshold}, "
        f"weaken the flicker noise, or shorten the step of {format_quantity(step, 's')}"
    )
