"""How often the answer is right from a noise table, from a discriminator, and from a join.

python benchmarks/other_inputs.py [RUNS [FIRST_SEED]]

A warning excuses nothing here.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence

import numpy as np
from honesty import far_off, holds
from other_scenes import (
    FRINGES,
    LOOP_LAG,
    LOOP_LINEWIDTH,
    LOOP_RATE,
    LOOP_SHIFT,
    TABLES,
    Fringe,
    draw_fringe,
    draw_table,
    loop_record,
)

import dshlab
from dshlab.estimate import Linewidth


def analyze_fringe(fringe: Fringe) -> dshlab.Result:
    cavity = dshlab.Discriminator(fringe.slope, fringe.pole, uncertainty=0.02)
    other = None if fringe.other is None else dshlab.Trace(fringe.other, fringe.rate)
    dark, cross = (other, None) if "dark" in fringe.kind else (None, other)
    trace = dshlab.Trace(fringe.volts, fringe.rate)
    return dshlab.analyze(trace, discriminator=cavity, dark=dark, cross=cross)


def analyze_orders(first_pass_db: float, seed: int) -> list[dshlab.Result]:
    """The first three of a recirculating loop."""
    trace = dshlab.Trace(loop_record(first_pass_db, seed), LOOP_RATE)
    delay, band = LOOP_LAG / LOOP_RATE, (None, 0.3 * LOOP_SHIFT)
    return [
        dshlab.analyze(trace, n * delay, beat_frequency=n * LOOP_SHIFT, band=band)
        for n in (1, 2, 3)
    ]


def loops(seeds: range) -> None:
    for decibels in (-50, -40, -30, -20):
        widths = [dshlab.join(analyze_orders(decibels, seed)).linewidth for seed in seeds]
        ratio = np.median([width.value for width in widths]) / LOOP_LINEWIDTH
        held = sum(holds(width, LOOP_LINEWIDTH) for width in widths)
        print(f"a loop at {decibels} dB reads ×{ratio:.2f}; {held} of {len(seeds)} hold")


def summarize(name: str, answers: Sequence[tuple[Linewidth, float]]) -> None:
    held, far = (sum(test(*answer) for answer in answers) for test in (holds, far_off))
    text = f"{name:<22}{held:4} of {len(answers):3} hold the truth; {far} far off"
    if measured := [(width, truth) for width, truth in answers if width.resolved]:
        error = np.median([abs(width.value / truth - 1) for width, truth in measured])
        reach = np.median([(width.high - width.low) / 2 / truth for width, truth in measured])
        text += f"; {len(measured)} values, median error {error:.1%}, interval ±{reach:.1%}"
    if limits := [width.high / truth for width, truth in answers if not width.resolved]:
        text += f"; median limit ×{np.median(limits):.2f}"
    print(text)


def main(runs: int = 200, first_seed: int = 100_000) -> None:
    """The seeds below 100,000 served to develop the analysis, so they would flatter."""
    found: dict[str, list[tuple[Linewidth, float]]] = {}
    disagree = 0
    for seed in range(first_seed, first_seed + runs):
        table, fringe = draw_table(seed), draw_fringe(seed)
        parts = [dshlab.analyze(dshlab.NoiseTable(table.frequency, table.level))]
        parts.append(analyze_fringe(fringe))
        joined = dshlab.join(parts)
        disagree += any(notice.code == "captures_disagree" for notice in joined.warnings)
        for name, result in (
            *((name, parts[0]) for name in ("tables", table.kind)),
            *((name, parts[1]) for name in ("discriminators", fringe.kind)),
            ("both joined", joined),
        ):
            found.setdefault(name, []).append((result.linewidth, table.scene.linewidth))
    for name in ("tables", *TABLES, "discriminators", *FRINGES, "both joined"):
        if name in found:
            summarize("  " * (name in (*TABLES, *FRINGES)) + name, found[name])
    print(f"{disagree} of the joins are said to disagree")
    loops(range(first_seed, first_seed + max(runs // 20, 1)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
