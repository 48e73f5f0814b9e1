"""How often the linewidth from a swept trace is right, beside the customary readings.

python benchmarks/sweeps.py [RUNS [FIRST_SEED]]

A warning excuses nothing here.
"""

from __future__ import annotations

import math
import sys
import time
from dataclasses import dataclass

import numpy as np
from honesty import far_off, hint, holds
from scipy import optimize, special
from sweeps_scenes import draw, swept

import dshlab
from dshlab.estimate import Linewidth


def voigt_linewidth(sweep: dshlab.Sweep, centre: float, width: float) -> float:
    """Hz: half the Lorentzian width of a Voigt profile and a floor, fitted in decibels."""
    x, level = (sweep.frequency - centre) / width, sweep.power_dbm - sweep.power_dbm.max()

    def misfit(p: np.ndarray) -> np.ndarray:
        sigma, gamma, height, floor = np.exp(p[1:])
        return 10 * np.log10(height * special.voigt_profile(x - p[0], sigma, gamma) + floor) - level

    start = [0.0, -1.0, -3.0, 0.0, math.log(10) * level.min() / 10 - 1]
    return float(width * np.exp(optimize.least_squares(misfit, start, bounds=(-80, 20)).x[2]))


@dataclass(frozen=True)
class Outcome:
    truth: float  # Hz
    plain: bool  # whether the laser has only a plateau and flicker noise
    carrier: bool  # whether the delay is shorter than the coherence time
    width: Linewidth
    by_20db: float | None
    by_voigt: float
    seconds: float  # of the processor, for dshlab's analysis


def measure(seed: int) -> Outcome | None:
    """None if the analysis refused."""
    scene, analyzer = draw(seed)
    sweep, began = swept(scene, analyzer, seed), time.process_time()
    try:
        result = dshlab.analyze(sweep, hint(scene, seed))
    except dshlab.DshlabError:
        return None
    seconds, (fitted,) = time.process_time() - began, result.fit.sweeps
    return Outcome(
        scene.linewidth,
        not scene.spectrum.features,
        2 * math.pi * scene.linewidth * scene.delay < 1,
        result.linewidth,
        fitted.lorentzian_20db,
        voigt_linewidth(sweep, fitted.centre, fitted.width_3db),
        seconds,
    )


def _errors(values: list[float | None], outcomes: list[Outcome]) -> str:
    """The median and the 90th percentile of the factor by which the values are off."""
    off = [abs(math.log(v / o.truth)) for v, o in zip(values, outcomes, strict=True) if v]
    return "{:8.3f}{:8.2f}".format(*np.exp(np.percentile(off, (50, 90)))) if off else ""


def summarize(outcomes: list[Outcome]) -> None:
    groups = {
        "all": outcomes,
        "paper's lasers": [o for o in outcomes if o.plain],
        "other lasers": [o for o in outcomes if not o.plain],
        "short delay": [o for o in outcomes if o.carrier],
        "long delay": [o for o in outcomes if not o.carrier],
    }
    for basis in ("plateau", "model", "limit"):
        groups[basis] = [o for o in outcomes if o.width.basis == basis]
    print(
        "Errors are factors, median and 90th percentile, on the sweeps where dshlab gave a value."
    )
    print(f"{'':16}sweeps  held  far off  values{'dshlab':>16}{'-20 dB':>16}{'Voigt':>16}")
    for name, group in groups.items():
        held, far = (sum(test(o.width, o.truth) for o in group) for test in (holds, far_off))
        valued = [o for o in group if o.width.resolved]
        print(
            f"{name:<16}{len(group):6}{held / max(len(group), 1):6.0%}{far:9}{len(valued):8}"
            + _errors([o.width.value for o in valued], valued)
            + _errors([o.by_20db for o in valued], valued)
            + _errors([o.by_voigt for o in valued], valued)
        )
    median, most = np.percentile([o.seconds for o in outcomes], (50, 100))
    print(
        f"An analysis took {median:.2f} s of the processor in the median, and {most:.2f} s at most."
    )


def main(runs: int = 300, first_seed: int = 100_000) -> None:
    """The seeds below 100,000 served to develop the analysis, so they would flatter."""
    outcomes = [measure(seed) for seed in range(first_seed, first_seed + runs)]
    print(f"{runs} draws, {outcomes.count(None)} refused")
    summarize([outcome for outcome in outcomes if outcome])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
