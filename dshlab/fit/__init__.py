"""From the phase's spectrum to the laser's parameters."""

from dshlab.fit.band_table import BandLevels
from dshlab.fit.budget import Contribution
from dshlab.fit.bumps import Bump
from dshlab.fit.consistency import inconsistency
from dshlab.fit.lines import Line
from dshlab.fit.parameters import Fit, Posterior
from dshlab.fit.pipeline import fit_spectrum
from dshlab.fit.plateau import Stretch

__all__ = [
    "BandLevels",
    "Bump",
    "Contribution",
    "Fit",
    "Line",
    "Posterior",
    "Stretch",
    "fit_spectrum",
    "inconsistency",
]
