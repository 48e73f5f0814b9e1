"""Strings a laser, the interferometer and the receiver together."""

from __future__ import annotations

import numpy as np

from dshlab._types import Progress
from dshlab.errors import DshlabError, one_of
from dshlab.sim import optics, spectral
from dshlab.sim.checks import checked_seed, sample_count, whole_number
from dshlab.sim.laser import Laser
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.setup import FLAT, Setup
from dshlab.sim.streams import Stream
from dshlab.trace import Trace

MODELS = ("spectral", "rate-equations")


def simulate(
    laser: Laser | RateEquationLaser,
    setup: Setup,
    duration: float,
    *,
    seed: int | None = None,
    model: str = "spectral",
    progress: Progress | None = None,
) -> Trace:
    """`duration` seconds of the beat note. The same `seed` gives the same samples."""
    return simulate_detectors(laser, setup, duration, 1, seed=seed, model=model, progress=progress)[
        0
    ]


def simulate_detectors(
    laser: Laser | RateEquationLaser,
    setup: Setup,
    duration: float,
    count: int = 2,
    *,
    seed: int | None = None,
    model: str = "spectral",
    progress: Progress | None = None,
) -> tuple[Trace, ...]:
    """One beat note as `count` detectors see it, each with noise of its own; see `simulate`."""
    require_model(laser, model)
    seed, length = checked_seed(seed), sample_count(duration, setup.sample_rate)
    source, receiver = np.random.default_rng(seed).spawn(2)
    fine = spectral.OVERSAMPLING
    beat = spectral.spectral_beat(
        laser,
        setup.delay,
        setup.sample_rate * fine,
        (length + 2 * optics.RINGING) * fine,
        source,
        progress,
    )
    rows = Stream(
        optics.receive(beat, fine, setup, length, whole_number("count", count, 1), receiver)
    )(length)
    return tuple(
        Trace(
            row,
            setup.sample_rate,
            None if setup.real else setup.tuning,
            bandwidth=FLAT * setup.sample_rate * (1 if setup.real else 2),
            delay=setup.delay,
            source="simulation",
        )
        for row in rows
    )


def require_model(laser: Laser | RateEquationLaser, model: str) -> None:
    """Refuse a model that cannot simulate this laser."""
    if not isinstance(laser, Laser | RateEquationLaser):
        raise DshlabError(
            f"expected a Laser or a RateEquationLaser, not {laser!r}: "
            'try RateEquationLaser.preset("paper")'
        )
    if one_of("model", model, MODELS) != "spectral" and isinstance(laser, Laser):
        raise DshlabError(
            "a laser given by its linewidth has no rate equations: use the spectral model, or a "
            "RateEquationLaser (--laser)"
        )
