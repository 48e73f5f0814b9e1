"""Runs every benchmark, or those named: python benchmarks [NAME ...]"""

import sys
from importlib import import_module

# calibration.py and guard.py give no figure of the manual, and are run by themselves.
NAMES = (
    "speed",
    "commands",
    "shapes",
    "stepper",
    "transfer",
    "long_records",
    "history",
    "accuracy",
    "honesty",
    "faults",
    "sweeps",
    "other_inputs",
    "planning",
    "window",
    "verdicts",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}: choose from {', '.join(NAMES)}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        import_module(name).main()
