"""Takes the bench's own phase noise from a sweep with the fibre taken out.

The noise is kept as the analyzer reads it. So whatever its detector and its averaging do to noise,
they do to both sweeps alike, and need not be known.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dshlab.errors import DshlabError
from dshlab.fit.background import bench_noise, with_background
from dshlab.fit.options import FitOptions
from dshlab.fit.sweeps.joint import SweepFit
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.two_fits import fit_both
from dshlab.fit.sweeps.wings import fold_wings
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.spectrum import Spectrum
from dshlab.sweep import Sweep

_SETTINGS = {"rbw": "RBW", "detector": "detector", "averaging": "averaging"}


def require_alike(background: object, sweep: Sweep) -> Sweep:
    """The `background`, if the analyzer took it as it took `sweep`."""
    if not isinstance(background, Sweep):
        raise DshlabError(f"expected a sweep like the laser's, not {background!r}")
    for name, words in _SETTINGS.items():
        if len({getattr(background, name), getattr(sweep, name)} - {None}) > 1:
            raise DshlabError(f"the analyzer has another {words}: change only the fibre")
    if np.array_equal(background.power_dbm, sweep.power_dbm):
        raise DshlabError("the levels are the sweep's own: take another, without the fibre")
    return background


def sweep_background(span: Span) -> BenchNoise:
    """From the wings of the background's carrier."""
    if span.broadened or span.clipped:
        raise DshlabError(
            "the line is no sharp and whole carrier: take the fibre out, make the two arms equally "
            "long, and keep the carrier on the screen"
        )
    fit = fit_both([span], FitOptions(reference="ideal")).band_fit
    bench = bench_noise(_as_read(fit))
    scale = fit.power_error(fit.joint.parts[0])
    return replace(bench, errors=np.vstack([bench.errors, np.full(len(bench.level), scale)]))


def require_quieter(fit: SweepFit) -> None:
    """Refuse a background that cannot be a part of the traces that were fitted with it."""
    if bench := fit.joint.parts[0].span.bench:
        with_background(TrustedBand(), bench, _as_read(fit))


def _as_read(fit: SweepFit) -> Spectrum:
    wings = fold_wings(fit)
    spectrum = wings.spectrum[wings.fitted]
    return replace(spectrum, psd=spectrum.psd * math.exp(fit.joint.parts[0].model.bias))
