"""Fails if the answers on some hundreds of lasers have become less true, or less sharp.

python benchmarks/guard.py [FIRST_SEED]

.ci/run calls this. It is honesty.py on short records, with bounds. Each bound lies about three
standard deviations of so many draws from what several thousand gave.
"""

from __future__ import annotations

import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the draws fill the cores already

import honesty
import numpy as np

DRAWS, MOST_SAMPLES = 500, 2**18
LEAST_HELD, MOST_FAR_OFF = 0.925, 0.02
LEAST_MEASURED = 0.90  # of the plain plateaus, to 15%
WIDEST = 0.085  # their median interval's half-width, over the truth


def figures(seed: int) -> tuple[bool, bool, bool, bool, float]:
    outcome = honesty.measure(seed, MOST_SAMPLES)
    width, truths = outcome.width, outcome.scene.linewidths
    plain = honesty.shows_plateau(outcome.scene)
    if width is None:
        return False, False, plain, False, np.nan
    reach = (width.high - width.low) / 2 / outcome.scene.linewidth
    return (
        honesty.holds(width, *truths),
        honesty.far_off(width, *truths),
        plain,
        outcome.measured,
        reach,
    )


def main(first_seed: int = 50_000) -> int:
    with ProcessPoolExecutor() as pool:
        rows = pool.map(figures, range(first_seed, first_seed + DRAWS), chunksize=10)
        held, far, plain, measured, reach = map(np.array, zip(*rows, strict=True))
    checks = [
        ("hold the truth", held.mean(), LEAST_HELD, 1.0),
        ("are far off", far.mean(), 0.0, MOST_FAR_OFF),
        ("of the plain plateaus are measured to 15%", measured[plain].mean(), LEAST_MEASURED, 1.0),
        ("is their median half-width", np.median(reach[plain & measured]), 0.0, WIDEST),
    ]
    for words, found, least, most in checks:
        print(f"{found:.1%} {words}; allowed: {least:.1%} to {most:.1%}")
    return 0 if all(least <= found <= most for _, found, least, most in checks) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
