"""The band levels of a result that was saved without them."""

from __future__ import annotations

import numpy as np

from dshlab.derived.reconstruction import laser_bins, scattering_noise
from dshlab.estimate import Z95
from dshlab.fit import BandLevels, Fit
from dshlab.fit.levels import BandedCells, tabulate
from dshlab.model.cells import Cells


def band_levels(fit: Fit) -> BandLevels:
    """From the stored bins, with the set-up as it was fitted then."""
    spectrum, f = fit.spectrum, fit.spectrum.frequency
    used, noise = laser_bins(fit), scattering_noise(fit)
    observed = spectrum.psd + noise - fit.background
    columns = (f, f**2, observed, spectrum.weight, fit.response, np.zeros_like(f))
    bands = BandedCells.of(Cells(*(column[used] for column in columns), None))  # type: ignore[call-arg,arg-type]
    unit, noise = (fit.signal / np.maximum(fit.laser, 1e-300))[used], noise[used]
    floor_error = np.full((1, len(unit)), (fit.floor.high - fit.floor.value) / Z95)
    levels = tabulate(bands, bands.solve(unit, noise, None), unit, noise, floor_error)
    return BandLevels.of(levels, bands.floor(unit, noise))
