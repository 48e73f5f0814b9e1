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
from field_scenes import Scene
from honesty import far_off, hint, holds
from scipy import optimize, special
from sweeps_scenes import HABITS, LASERS, SPAN, Analyzer, draw, swept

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


def shows_plateau(scene: Scene, analyzer: Analyzer) -> bool:
    """Whether the wings hold an octave in which the truth is the plateau, to 10%, over the floor.

    The wings begin where the noise further out no longer blurs the line, and beyond four RBWs.
    """
    steps, top = 20, SPAN * scene.sample_rate / 2 / analyzer.zoom - abs(scene.beat)
    f = top * 2 ** -np.arange(0, 20, 1 / steps)
    phase = 4 * np.sin(np.pi * f * scene.delay) ** 2 * scene.frequency_noise(f) / f**2
    swing = np.sqrt(np.cumsum((phase * f**3 * math.log(2) / steps)[::-1])[::-1])
    flat = (np.abs(scene.spectrum(f) - 1) <= 0.1) & scene.above_floor(f)
    flat &= f > np.maximum(4 * analyzer.rbw, 4 * swing)
    return bool((np.convolve(flat, np.ones(steps + 1)) == steps + 1).any())


@dataclass(frozen=True)
class Outcome:
    truth: float  # Hz
    laser: str
    habit: str
    long_fibre: bool  # whether the delay is longer than the coherence time
    plain: bool  # whether the trace shows a plateau
    width: Linewidth | None  # None if the analysis refused
    by_20db: float | None = None
    by_voigt: float | None = None
    seconds: float = 0.0  # of the processor, for dshlab's analysis


def measure(seed: int, sweep: dshlab.Sweep | None = None) -> Outcome:
    scene, analyzer, laser, habit = draw(seed)
    long_fibre = 2 * math.pi * scene.linewidth * scene.delay > 1
    known = scene.linewidth, laser, habit, long_fibre, shows_plateau(scene, analyzer)
    sweep, began = sweep or swept(scene, analyzer, seed), time.process_time()
    try:
        result = dshlab.analyze(sweep, hint(scene, seed))
    except dshlab.DshlabError:
        return Outcome(*known, None)
    seconds, (fitted,) = time.process_time() - began, result.fit.sweeps
    voigt = voigt_linewidth(sweep, fitted.centre, fitted.width_3db) if long_fibre else None
    return Outcome(*known, result.linewidth, fitted.lorentzian_20db, voigt, seconds)


def _median_error(values: list[float | None], outcomes: list[Outcome]) -> float:
    """The factor by which the values are off in the median. One that is missing is far off."""
    pairs = zip(values, outcomes, strict=True)
    return float(np.exp(np.median([abs(math.log(v / o.truth)) if v else 9 for v, o in pairs])))


def _median(values: list[float]) -> float:
    return float(np.median(values)) if values else math.nan


def summarize(outcomes: list[Outcome]) -> None:
    print(f"{len(outcomes)} draws, {sum(not o.width for o in outcomes)} refused")
    outcomes = [o for o in outcomes if o.width]
    groups = {"all": outcomes, "shows a plateau": [o for o in outcomes if o.plain]}
    groups["long fibre"] = long = [o for o in outcomes if o.long_fibre]
    groups |= {name: [o for o in outcomes if o.laser == name] for name in LASERS}
    groups |= {name: [o for o in outcomes if o.habit == name] for name in HABITS}
    for basis in ("plateau", "model", "limit"):
        groups[basis] = [o for o in outcomes if o.width.basis == basis]
    print(f"{'':16}sweeps    held  far off  values  their error  interval  limit over truth")
    for name, group in groups.items():
        held, far = (sum(test(o.width, o.truth) for o in group) for test in (holds, far_off))
        valued = [o for o in group if o.width.resolved]
        error = _median([abs(o.width.value / o.truth - 1) for o in valued])
        reach = _median([(o.width.high - o.width.low) / 2 / o.truth for o in valued])
        limit = _median([o.width.high / o.truth for o in group if not o.width.resolved])
        count = max(len(group), 1)
        print(
            f"{name:<16}{len(group):6}{held / count:8.1%}{far:9}{len(valued) / count:8.0%}"
            f"{error:13.1%}{reach:10.1%}{limit:18.2f}"
        )
    # A limit counts as a miss for dshlab, and so does a trace that does not fall by 20 dB.
    ours = [o.width.value * o.width.resolved for o in long]
    errors = (
        _median_error(v, long)
        for v in (ours, [o.by_voigt for o in long], [o.by_20db for o in long])
    )
    print(
        "Long fibres, median factor off: dshlab {:.3f}, Voigt {:.3f}, -20 dB {:.2f}".format(*errors)
    )
    median, most = np.percentile([o.seconds for o in outcomes], (50, 100))
    print(f"An analysis took {median:.2f} s of the processor in the median, {most:.2f} s at most.")


def main(runs: int = 300, first_seed: int = 100_000) -> None:
    """The seeds below 100,000 served to develop the analysis, so they would flatter."""
    summarize([measure(seed) for seed in range(first_seed, first_seed + runs)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
