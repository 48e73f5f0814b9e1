"""How often the answer is right, on lasers and receivers from outside the fit's family.

python benchmarks/honesty.py [RUNS [FIRST_SEED]]

A warning excuses nothing here.
"""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
from field_scenes import Scene, draw
from laser_shapes import BORDERLINE

import dshlab
from dshlab.estimate import Linewidth


def holds(width: Linewidth, *truths: float) -> bool:
    """Whether the interval holds the linewidth; for a laser that changes, each that it has."""
    return all(width.low <= truth <= width.high for truth in truths)


def far_off(width: Linewidth, *truths: float) -> bool:
    """Whether even twice the interval misses a truth, or one is a quarter over a limit."""
    return any(_far_from(width, truth) for truth in truths)


def _far_from(width: Linewidth, truth: float) -> bool:
    if not width.resolved:
        return truth > 1.25 * width.high
    reach = width.high - width.value if truth > width.value else width.value - width.low
    return abs(truth - width.value) > 2 * reach


def shows_plateau(scene: Scene) -> bool:
    """Whether the truth is within 10% of the plateau, and above the floor, for 1.5 octaves.

    A filter that the floor does not show must pass those. A laser that changes has no one plateau.
    """
    if scene.change:
        return False
    steps = 20  # to an octave
    f = scene.band * 2 ** -np.arange(0, 16, 1 / steps)
    flat = (np.abs(scene.spectrum(f) - 1) <= 0.1) & scene.above_floor(f)
    if scene.digitizer or scene.bandpass:
        flat &= np.abs(scene.phase_gain(f) - 1) <= 0.1
    flat &= f > 3 * scene.sample_rate / scene.samples
    needed = round(1.5 * steps) + 1
    return bool((np.convolve(flat, np.ones(needed)) == needed).any())


@dataclass(frozen=True)
class Outcome:
    scene: Scene
    width: Linewidth | None  # None if the analysis refused

    @property
    def measured(self) -> bool:
        """Whether there is a value, and within 15% of the truth."""
        width = self.width
        return bool(
            width and width.resolved and abs(width.value / self.scene.linewidth - 1) <= 0.15
        )


def hint(scene: Scene, seed: int) -> float:
    """s: the delay as a fibre's nominal length gives it."""
    return scene.delay * np.random.default_rng([seed, 2]).uniform(0.95, 1.05)


def measure(seed: int, most_samples: int = 2**24, borderline: str | None = None) -> Outcome:
    scene = draw(seed, most_samples, borderline)
    trace = dshlab.Trace(scene.record(seed), scene.sample_rate)
    try:
        return Outcome(scene, dshlab.analyze(trace, hint(scene, seed)).linewidth)
    except dshlab.DshlabError:
        return Outcome(scene, None)


def summarize(outcomes: list[Outcome]) -> None:
    answers = [(o.width, *o.scene.linewidths) for o in outcomes if o.width]
    print(f"{len(outcomes)} draws, {len(outcomes) - len(answers)} refused")
    for basis in ("all", *Counter(width.basis for width, *_ in answers)):
        group = [answer for answer in answers if basis in ("all", answer[0].basis)]
        held, far = (sum(test(*answer) for answer in group) for test in (holds, far_off))
        print(
            f"{basis:<8}{held:5} of {len(group):4} hold the truth ({held / len(group):.1%}); "
            f"{far} far off ({far / len(group):.1%})"
        )
    plain = [o for o in outcomes if shows_plateau(o.scene)]
    good = [o for o in plain if o.measured]
    print(
        f"{len(good)} of the {len(plain)} that show a plateau are measured to 15% "
        f"({len(good) / max(len(plain), 1):.1%})"
    )
    errors = [abs(o.width.value / o.scene.linewidth - 1) for o in good if o.width]
    reaches = [(o.width.high - o.width.low) / 2 / o.scene.linewidth for o in good if o.width]
    print(
        f"their median error is {np.median(errors):.1%}, their interval ±{np.median(reaches):.1%}"
    )


def main(runs: int = 600, first_seed: int = 300_000) -> None:
    """The seeds below 300,000 served to develop the analysis, so they would flatter."""
    summarize([measure(seed) for seed in range(first_seed, first_seed + runs)])
    for name in BORDERLINE:
        seeds = range(first_seed, first_seed + runs // 10)
        found = [measure(seed, 2**20, name) for seed in seeds]
        answers = [(o.width, *o.scene.linewidths) for o in found if o.width]
        held, far = (sum(test(*answer) for answer in answers) for test in (holds, far_off))
        print(f"{name:<24}{held:4} of {len(answers)} hold the truth; {far} far off")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
