"""From the phase's spectrum to the laser's parameters."""

from dshlab.fit.consistency import inconsistency
from dshlab.fit.lines import Line
from dshlab.fit.outcome import Bump, Fit, Posterior
from dshlab.fit.procedure import fit_spectrum

__all__ = ["Bump", "Fit", "Line", "Posterior", "fit_spectrum", "inconsistency"]
