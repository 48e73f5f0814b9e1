"""What an observation says about its band and its delay, and the fit that follows."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from dshlab.analysis.beat_spectra import BeatSpectra
from dshlab.analysis.cross import CrossSpectrum
from dshlab.analysis.dark import Dark
from dshlab.analysis.long_delay import allow_for_long_delay
from dshlab.analysis.phase_scale import with_scale_doubt
from dshlab.analysis.record_warnings import about_record
from dshlab.fit import Fit
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.options import FitOptions
from dshlab.fit.pipeline import run_fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.spectrum.sidebands import occupied_bandwidth, unclipped_top

Band = tuple[float | None, float | None]


class Survey:
    """One observation, with the band that its sidebands allow and the delay that it suggests."""

    def __init__(
        self, seen: BeatSpectra, options: FitOptions, band: Band, dark: Dark | None = None
    ) -> None:
        self.seen, self._options, self._dark = seen, options, dark
        self._spectrum, self._sidebands = seen.phase.spectrum(), seen.sidebands()
        if dark:
            self._sidebands = dark.marked_in(self._sidebands)
        carrier, intact, floor = seen.carrier, self._sidebands.intact, self._sidebands.floor
        self._occupied = occupied_bandwidth(self._spectrum.between(0, intact), floor)
        self._trusted = TrustedBand(
            low=band[0] or 0.0,
            top=unclipped_top(intact, self._occupied) if band[1] is None else carrier.usable,
            reach=self._sidebands.reach,
            masked=self._sidebands.masked,
            mirrors=carrier.mirrors,
            # Clipping takes the noise out of the amplitude, and leaves it in the phase.
            floor=None if carrier.clipped else (floor, floor * self._sidebands.floor_error),
            snr=carrier.snr,
            amplitude=self._sidebands.amplitude,
            centred=carrier.pickup.removed,
            third_path=self._sidebands.third_path,
        )

    @property
    def segment_duration(self) -> float:
        """s, of the spectrum's shortest segments."""
        return self.seen.phase.segment_duration

    @cached_property
    def start(self) -> DelayStart:
        return find_delay(self._spectrum, self._options, self._trusted)

    def fit(self) -> Fit:
        """With the warnings about the record first."""
        if self.seen.detectors == 1:
            fit = run_fit(self._spectrum, self._options, self._trusted, self.start)
            fit = allow_for_long_delay(fit, self._spectrum, self._trusted, self.start)
        else:
            cross = CrossSpectrum(self.seen.phase, self._trusted.top)
            floor = self._trusted.floor and self.seen.common_floor(self._trusted.top)
            trusted = replace(self._trusted, floor=floor, known=cross.background)
            fit = cross.unshift(run_fit(cross.shifted, self._options, trusted, self.start))
        notices = about_record(self.seen, self._sidebands, self._occupied)
        pickup = self._dark.pickup if self._dark else None
        fit = with_scale_doubt(fit, self.seen.carrier, self._sidebands, pickup)
        return replace(fit, warnings=(*notices, *fit.warnings))
