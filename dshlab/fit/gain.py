"""What the beat's amplitude tells of the receiver's gain.

The detector's noise passes the same filters as the beat, and the amplitude shows that noise with
little of the laser's on top. Unequal gain on the two sides of the beat also turns some phase
noise into amplitude noise, and so does a third light path.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Array, Floats, Values
from dshlab.fit.goodness import goodness_of_fit
from dshlab.fit.lines import gross_lines
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.whittle import Parameter, Problem, maximize
from dshlab.model.cells import Cells, pool
from dshlab.model.laser import Curve
from dshlab.model.receiver import ROLL_OFF_POWERS, RollOff
from dshlab.model.response import Response
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import regress_each
from dshlab.spectrum.sidebands import RIPPLE_PERIODS, AmplitudeNoise

#: The loss that is granted to a receiver of which nothing is known: 6 dB at the top of the band.
UNKNOWN_LOSS = 3.0
_BANDS = 48  # of equal width, which follow up to eight periods of a ripple
_FEWEST_VALUES = 8.0  # in such a band; a shorter record cannot show its receiver
_LOWEST = 0.02  # of the band: below it, intensity noise rules the amplitude
_SMALL_LOSS = 0.02  # at the top of the band: the fit's allowance for any receiver covers this
_ROLL_OFF = 16.0  # the fall in deviance that a roll-off must bring; chance does in 1 of 2000
_RIPPLE = 25.0  # χ² for two amplitudes, which chance gives at any period in 1 of 10,000
_DEEPEST_RIPPLE = 0.06  # σ in power, a quarter of a decibel
_IMPERFECTION = 0.001  # of a measured conversion, however long the record
_SIGNIFICANT = 3.0  # standard deviations


@dataclass(frozen=True)
class Gain:
    """The receiver's gain for the phase noise, as far as the amplitude shows it."""

    roll_off: RollOff | None = None
    hidden_loss: float = 0.0  # the gain may be lower still by 1 + this × (f/top)²
    ripple_period: float | None = None  # Hz
    ripple_depth: float = 0.0  # σ, relative
    third_path: float = 0.0  # about the amplitude of light that takes one
    bend: float = 0.0  # by which a tilt raises the floor at the top of the band
    loss: float = 0.0  # of a filter that the floor does not show: about exp(−this × (f/top)²)


@dataclass(frozen=True, eq=False)
class _Conversion:
    """The amplitude in bands of equal width."""

    x: Floats  # frequency, over the top of the band
    count: Floats
    ratio: Floats  # complex: the amplitude that follows one radian of phase
    error: Floats  # σ of either part of it
    rest: Floats  # 1/Hz, the amplitude's noise that does not follow the phase
    tilt: Floats  # the square of half the sidebands' relative difference in gain


def measure_gain(trusted: TrustedBand, response: Response, top: float) -> Gain:
    """For the band up to `top` Hz."""
    if trusted.amplitude is None or trusted.floor is None:
        # The band of a bare spectrum is one that the user trusts.
        return Gain(
            hidden_loss=UNKNOWN_LOSS * (np.isfinite(trusted.top) and not trusted.calibrated)
        )
    noise, f = trusted.amplitude, trusted.amplitude.phase.frequency
    used = (f > _LOWEST * top) & (f <= top) & trusted.intact(f)
    if noise.phase.weight[used].sum() < _BANDS * _FEWEST_VALUES:
        return Gain(hidden_loss=UNKNOWN_LOSS)
    used &= ~gross_lines(noise.phase)
    noise = AmplitudeNoise(noise.phase[used], noise.psd[used], noise.cross[used])
    conversion, rest = _conversion(noise, top)
    roll_off, hidden_loss = _roll_off(conversion, rest, response, top)
    if roll_off:
        conversion = replace(conversion, rest=conversion.rest / roll_off(conversion.x * top))
    periods, depth = _ripple(conversion, (response.delay or np.inf) * top)
    period = top / periods if periods else None
    # Sidebands of gain 1 ± c pass 1 + c² of the noise; a tilt in decibels doubles that.
    tilt = np.maximum(conversion.tilt - conversion.error**2, 0)
    bend = 2 * float(np.sum(conversion.count * tilt) / np.sum(conversion.count * conversion.x**2))
    return Gain(roll_off, hidden_loss, period, depth, trusted.third_path, bend)


def under_filter(whole: Gain, top: float, part: Gain, end: float, loss: float) -> Gain:
    """The gain of a band that was cut from `top` to `end` Hz, at a filter with this `loss` there.

    The amplitude of the `whole` band sinks to a digitizer's floor, and that of the `part` may hold
    little but noise that the filter makes. Either may mimic a roll-off, so the lesser is taken.
    """
    roll_off = None
    if whole.roll_off and part.roll_off:
        roll_off = max(whole.roll_off, part.roll_off, key=lambda each: each(np.array([end]))[0])
    hidden = min(part.hidden_loss, whole.hidden_loss * (end / top) ** 2)
    return replace(part, roll_off=roll_off, hidden_loss=hidden, loss=loss)


def _conversion(noise: AmplitudeNoise, top: float) -> tuple[_Conversion, Spectrum]:
    """Regress the amplitude on the phase, band by band; also gives what is left in each bin."""
    phase = noise.phase
    band = np.unique(
        (phase.frequency / top * _BANDS).astype(int).clip(max=_BANDS - 1), return_inverse=True
    )[1]
    count: Array = np.bincount(band, phase.weight)

    def mean(values: Floats) -> Floats:
        return np.bincount(band, phase.weight * values) / count

    power = mean(phase.psd)
    ratio = (mean(noise.cross.real) + 1j * mean(noise.cross.imag)) / power
    rest = (
        noise.psd - 2 * (ratio[band].conj() * noise.cross).real + abs(ratio[band]) ** 2 * phase.psd
    )
    rest = np.maximum(rest, 1e-6 * noise.psd + 1e-100)
    error = np.sqrt(mean(phase.psd * rest) / (2 * count)) / power
    # The regression also takes some of the floor, which a tilt makes coherent. Put that back.
    share = np.minimum(mean(noise.psd) / power, 1)
    tilt = np.minimum((ratio.imag / (1 + share)) ** 2, 0.5)
    rest *= ((1 + 2 * tilt * share) / ((1 - tilt) * (1 + ratio.real**2)) ** 2)[band]
    bands = _Conversion(mean(phase.frequency) / top, count, ratio, error, mean(rest), tilt)
    return bands, replace(phase, psd=rest)


def _roll_off(
    bands: _Conversion, rest: Spectrum, response: Response, top: float
) -> tuple[RollOff | None, float]:
    """The low-pass filter that the amplitude's floor shows, and the loss that it may hide."""
    thirds = np.minimum(3 * bands.x, 2).astype(int)
    count = np.bincount(thirds, bands.count, 3) + 1e-9
    level = np.bincount(thirds, bands.count * bands.rest, 3) / count + 1e-300
    error = float(np.sqrt(1 / count[1] + 1 / count[2]))
    if (
        level[2] / level[1] > 1 - _SMALL_LOSS / 2 - error
        and level[2] / level[0] > 1 - _SMALL_LOSS - 2 * error
    ):
        return None, 4 * error

    cells = pool(rest, response)
    # Intensity noise shows as cos²(πfτ), between the phase's notches.
    fringe = 1 - cells.response / 4 if response.delay else np.ones(len(cells))
    log_x, powers = np.log(cells.frequency / top), RollOff(top, ()).terms(cells.frequency)
    names = [f"roll_off_{power}" for power in ROLL_OFF_POWERS]
    scale = float(bands.rest[len(bands.rest) // 2]) * cells.floor_shape

    def predict(values: Values, _: Cells) -> Curve:
        gain = 1 / (1 + np.array([values[name] for name in names]) @ powers)
        # Intensity noise with a corner, and the laser's phase noise through a third light path.
        fall = np.exp(values["exponent"] * (log_x - values["corner"]))
        shapes = {"floor": 1, "intensity": fringe / (1 + fall), "third": np.exp(-2 * log_x)}
        slopes = {name: gain * scale * shape for name, shape in shapes.items()}
        total = sum(values[name] * slope for name, slope in slopes.items()) + 1e-6 * scale
        by_log_fall = -values["intensity"] * slopes["intensity"] * fall / (1 + fall)
        slopes["exponent"] = by_log_fall * (log_x - values["corner"])
        slopes["corner"] = -by_log_fall * values["exponent"]
        return total, slopes | dict(zip(names, -total * gain * powers, strict=True))

    free = dict.fromkeys(("floor", "intensity", "third"), Parameter(0.0))
    # With few fringes, intensity noise that ends near the top would be just like a filter.
    highest = 1.0 if (response.delay or 0) * top > 1 else -2.0
    free |= {"exponent": Parameter(1.0, 3.0, 0.5), "corner": Parameter(-6.0, highest, 0.7)}
    start = {"floor": 0.7, "intensity": 0.5, "third": 0.0, "exponent": 2.0, "corner": -2.0}
    flat = maximize(Problem(cells, predict, free), start | dict.fromkeys(names, 0.0))
    free |= dict.fromkeys(names, Parameter(0.0, 1e3))
    rolled = maximize(Problem(cells, predict, free), flat.values)
    inflation = goodness_of_fit(rolled, fringes=False).inflation
    found = RollOff(top, tuple(rolled.values[name] for name in names))
    loss = sum(found.coefficients)
    # The loss's error, from the one term that fits a gentle roll-off.
    gentle = maximize(rolled.problem.holding(*names[1:]), rolled.values, iterations=0)
    error = gentle.error(names[0]) * np.sqrt(inflation)
    if flat.deviance - rolled.deviance > _ROLL_OFF * inflation and loss > _SMALL_LOSS:
        return found, min(2 * error / (1 + loss), UNKNOWN_LOSS)
    return None, min(loss + 2 * error, UNKNOWN_LOSS)


def _ripple(bands: _Conversion, fringes: float) -> tuple[float | None, float]:
    """The periods that a cable's ripple has in the band, and the σ of its depth.

    The part of it that is odd about the beat converts phase noise, and the even part, which
    changes the phase's gain, shows in the floor. Which of them prevails is a matter of chance.
    """
    x, periods = bands.x, RIPPLE_PERIODS[np.abs(RIPPLE_PERIODS - fringes) > 0.5]
    angle = 2 * np.pi * np.outer(x, periods)
    odd = regress_each(
        bands.ratio.imag, np.hypot(bands.error, _IMPERFECTION), [x, x**3], np.sin(angle)
    )
    smooth = [x**0, x**2, np.log(x), 1 / x]
    even = regress_each(np.log(bands.rest), bands.count**-0.5, smooth, np.cos(angle))
    # A wave too deep for a cable is a bend of the laser's intensity noise.
    even = even[0], even[1] * (np.abs(even[0]) < 2 * _DEEPEST_RIPPLE)
    evidence = odd[1] + even[1]
    best = int(evidence.argmax())
    if evidence[best] < _RIPPLE:
        return None, 0.0
    # The odd part is one of amplitude, and the even part one of power.
    depth = np.hypot(2 * odd[0][best], even[0][best] * (even[1][best] > _SIGNIFICANT**2))
    return float(periods[best]), min(float(1.5 * depth), _DEEPEST_RIPPLE)
