"""How often the 95% intervals hold the truth, on random lasers, set-ups and faults.

python benchmarks/faults.py [RUNS [FIRST_SEED]]
"""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import dataclass

from fault_scenes import Scene, draw

import dshlab


@dataclass(frozen=True)
class Outcome:
    scene: Scene
    result: dshlab.Result | None  # None if the analysis refused

    @property
    def miss(self) -> float:
        """The truth's distance from the value, in the interval's half-widths on that side."""
        assert self.result is not None
        found, truth = self.result.linewidth, self.scene.laser.linewidth
        edge = found.high if truth > found.value else found.low
        return (truth - found.value) / (edge - found.value)

    @property
    def silently_wrong(self) -> bool:
        return self.result is not None and self.miss > 3 and not self.result.warnings

    @property
    def clean(self) -> bool:
        """Whether the laser and the record follow the textbook."""
        laser = self.scene.laser
        return not (self.scene.faults or laser.bumps or laser.tones or laser.walk)


def measure(scene: Scene) -> Outcome:
    try:
        return Outcome(scene, dshlab.analyze(scene.record(), scene.hint))
    except dshlab.DshlabError:
        return Outcome(scene, None)


def summarize(outcomes: list[Outcome]) -> None:
    results = [(o, o.result) for o in outcomes if o.result is not None]
    groups = {
        "all intervals": [o for o, _ in results],
        "resolved": [o for o, r in results if r.linewidth.resolved],
        "upper limits": [o for o, r in results if not r.linewidth.resolved],
        "without a warning": [o for o, r in results if not r.warnings],
        "textbook records": [o for o, _ in results if o.clean],
    }
    refused = [o for o in outcomes if o.result is None]
    blind = sum(o.scene.hint is None for o in refused)
    print(f"{len(outcomes)} runs; {len(refused)} refused, {blind} of them given no delay")
    for name, group in groups.items():
        held = sum(o.miss <= 1 for o in group)
        print(
            f"{name:<20}{held:5} of {len(group):4} hold the truth: {held / max(len(group), 1):.1%}"
        )
    wrong = sum(o.silently_wrong for o in outcomes)
    print(f"over three half-widths off without a warning: {wrong}, {wrong / len(outcomes):.2%}")
    alarms = Counter(
        notice.code for o, r in results if o.clean and r.linewidth.resolved for notice in r.warnings
    )
    print(f"warnings on resolved textbook records: {dict(alarms)}")


def main(runs: int = 400, first_seed: int = 20_000) -> None:
    """The seeds below 20,000 served to find and mend faults, so they would flatter."""
    summarize([measure(draw(seed)) for seed in range(first_seed, first_seed + runs)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
