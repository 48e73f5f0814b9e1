"""What `analyze` should make of one set-up.

Its own fit is run on the spectrum that the set-up should show, free of scatter. The interval is
then the Cramér–Rao bound, with the same free parameters and the same allowances.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Floats
from dshlab.demod.baseband import FLAT
from dshlab.demod.carrier import ANALYZER_FLAT, SAFE_SNR
from dshlab.errors import DshlabError
from dshlab.estimate import Z95, Linewidth
from dshlab.filters import interferometer_response
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.discrepancy import model_answer
from dshlab.fit.finish import linewidth_of
from dshlab.fit.gain import Gain
from dshlab.fit.intervals import profile_linewidth
from dshlab.fit.options import FitOptions
from dshlab.fit.power_law import fit_power_law
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.model.laser import power_law_noise
from dshlab.notices import BURIED, Notice, forecast_warning
from dshlab.spectrum import Spectrum
from dshlab.spectrum.sidebands import WIDE_BEAT, occupied_bandwidth, unclipped_top
from dshlab.units import format_quantity

DELAYS_PER_RECORD = 16  # twice what `analyze` accepts; with fewer the window fills the notches
_FEWEST_SAMPLES = 2048  # after demodulation
_NOISE_BANDWIDTH = 1.76  # of a receiver or filter, over its cutoff
_NARROWED_SNR = 1.25 * SAFE_SNR  # where the narrowing of the band comes to rest
_INTACT = 0.92  # of the flat band: `analyze` keeps this far from a filter's knee that it sees
_EFFICIENCY = 18 / 19  # the share of a record's information that half-overlapping Hann keeps
_STEP, _POINTS = 0.035, 12  # the spectrum is sampled in bands this wide in ln f, this often each


@dataclass(frozen=True)
class Forecast:
    """What `analyze` should make of one record.

    Attributes
    ----------
    delay, duration
        s.
    band
        Hz, the highest offset from the beat that will be fitted.
    linewidth
        Hz, the interval or the upper limit to expect.
    precision
        Half of that 95% interval, over the linewidth.
    scatter
        The standard deviation from record to record, over the linewidth. It lacks the errors
        that all records share, such as that of a delay which they do not show.
    warnings
        What will limit or spoil the measurement.
    """

    delay: float
    duration: float
    band: float
    linewidth: Linewidth
    precision: float
    scatter: float
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class Bench:
    """The laser and the receiver; `dshlab.plan` explains the fields."""

    linewidth: float
    flicker: float
    exponent: float
    floor: float
    sample_rate: float
    scope_beat: float | None
    delay_uncertainty: float
    background: tuple[BenchNoise, float] | None = None  # and the length of its record in s

    def __post_init__(self) -> None:
        if self.scope_beat and self.scope_beat >= ANALYZER_FLAT * self.sample_rate:
            raise DshlabError(
                f"a beat note at {format_quantity(self.scope_beat, 'Hz')} needs a sample rate "
                f"above {format_quantity(self.scope_beat / ANALYZER_FLAT, 'Hz')}"
            )
        if self.cutoff < 1e-4 * self.sample_rate and self.cutoff < self._widest:
            raise DshlabError(
                f"with a floor of {self.floor:g} rad²/Hz the beat note is lost in the noise at "
                "this sample rate: give the floor linear, not in dB, or lower the rate"
            )

    @property
    def _widest(self) -> float:
        nyquist, beat = self.sample_rate / 2, self.scope_beat
        return min(beat, nyquist - beat) if beat else nyquist

    @property
    def cutoff(self) -> float:
        """Hz, of the band in which the phase is taken."""
        safe = self.floor * _NOISE_BANDWIDTH * self._widest * SAFE_SNR < 1
        return self._widest if safe else 1 / (self.floor * _NOISE_BANDWIDTH * _NARROWED_SNR)

    @property
    def shortest_record(self) -> float:
        """s."""
        return _FEWEST_SAMPLES / (2 * self.cutoff)

    def forecast(self, delay: float, duration: float) -> Forecast:
        usable, beat = FLAT * self.cutoff, self.scope_beat
        spectrum, widths = self._spectrum(delay, duration, usable)
        occupied = occupied_bandwidth(replace(spectrum, resolution=widths), self.floor)
        top = unclipped_top(_INTACT * usable, occupied)
        bench = None
        if self.background:
            # For a longer record, the background is taken anew and as long.
            bench, length = self.background
            bench = replace(bench, errors=bench.errors * min(length / duration, 1) ** 0.5)
            top = min(top, bench.top)
        trusted = TrustedBand(
            bench=bench,
            top=top,
            mirrors=(2 * beat, self.sample_rate - 2 * beat) if beat else (),
            floor=(self.floor, 0.0),
            snr=1 / (self.floor * _NOISE_BANDWIDTH * self.cutoff),
        )
        start = DelayStart(delay, (delay, delay * self.delay_uncertainty / Z95), visible=False)
        options = FitOptions(delay, self.delay_uncertainty)
        fit = fit_power_law(spectrum.between(0, top), start, options, trusted, Gain())
        own = profile_linewidth(fit.point)
        random_share = max(1 - sum(fit.point.variance_shares("h0").values()), 0.0)
        scatter = (own.high - own.low) / 2 / self.linewidth / Z95 * random_share**0.5
        linewidth = linewidth_of(model_answer(own, fit, 1.0, "model", flat=True))
        precision = (linewidth.high - linewidth.low) / 2 / self.linewidth
        warnings = self._warnings(delay * top, occupied, linewidth)
        return Forecast(delay, duration, top, linewidth, precision, scatter, warnings)

    def _spectrum(self, delay: float, duration: float, top: float) -> tuple[Spectrum, Floats]:
        """The expected spectrum at points that stand for many bins, and the Hz that each covers."""
        lowest = 3 / duration
        edges = np.geomspace(lowest, top, round(np.log(top / lowest) / _STEP))
        width = np.diff(edges)
        # Where a band holds many fringes, one of them stands for all.
        places = (np.arange(_POINTS) + 0.5) / _POINTS - 0.5
        f = (edges[:-1] + width / 2 + np.outer(places, np.minimum(width, 1 / delay))).T.ravel()
        widths = np.repeat(width / _POINTS, _POINTS)
        resolution = np.minimum(f / 128, 1 / (DELAYS_PER_RECORD * delay))
        laser = power_law_noise(f, self.linewidth, self.flicker, self.exponent)
        psd = interferometer_response(f, delay, resolution) * laser / f**2 + self.floor
        if self.background:
            psd = psd + np.maximum(self.background[0]({}, f), -self.floor / 2)
        weight = _EFFICIENCY * duration * widths
        return Spectrum(f, psd, resolution, 2 * weight, weight), widths

    def _warnings(self, fringes: float, occupied: float, width: Linewidth) -> tuple[Notice, ...]:
        usable, narrowed = FLAT * self.cutoff, self.cutoff < self._widest
        band, found = format_quantity(usable, "Hz", 2), []
        if occupied > WIDE_BEAT * usable:
            action = "Raise the optical power" if narrowed else "Record a wider band"
            found.append(forecast_warning("wide_beat", band=band, action=action))
        if narrowed:
            rate = format_quantity(2 * self.cutoff, "Hz", 2)
            found.append(forecast_warning("band_narrowed", band=band, rate=rate))
        if fringes < 1:
            found.append(forecast_warning("no_notch"))
        if not width.resolved:
            found.append(forecast_warning("not_resolved", **BURIED))
        return tuple(found)
