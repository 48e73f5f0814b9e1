"""What the history costs, as a share of the analysis: python benchmarks/history.py

The rival is the same analysis with no slices of time. Both are timed on one thread, by the
processor's time, since the difference is less than a busy machine adds to the clock's.
"""

import os
import time
from contextlib import ExitStack
from unittest import mock

import numpy as np

import dshlab
from dshlab.analysis.phase_analysis import PhaseAnalysis
from dshlab.spectrum import accumulator, timeline

LASER, SETUP = dshlab.sim.Laser(1e3, 2e7), dshlab.sim.Setup(5e-6, 10e6, 2e-10)
ROUNDS = 40


def without_history() -> ExitStack:
    stack = ExitStack()
    for owner, name, stand_in in (
        (accumulator, "Sliced", lambda *given: None),
        (accumulator.TimedAccumulator, "timeline", lambda *given: None),
        (timeline.Slicing, "totals", lambda *given: 0),
        (PhaseAnalysis, "history", lambda *given: (None, [])),
    ):
        stack.enter_context(mock.patch.object(owner, name, stand_in))
    return stack


def timed(trace: dshlab.Trace) -> float:
    start = time.process_time()
    dshlab.analyze(trace)
    return time.process_time() - start


@mock.patch.dict(os.environ, DSHLAB_THREADS="1")
def main() -> None:
    for power in (16, 19, 22, 25):
        trace = dshlab.sim.simulate(LASER, SETUP, 2**power / SETUP.sample_rate, seed=1)
        pairs = []
        for _ in range(ROUNDS):
            whole = timed(trace)
            with without_history():
                pairs.append((whole, 1 - timed(trace) / whole))
        took, share = np.median(pairs, axis=0)
        print(f"2^{power} samples: the history takes {share:.1%} of {1e3 * took:.0f} ms")


if __name__ == "__main__":
    main()
