"""From a trace to the beat note's phase."""

from dshlab.demod.phase import Phase, demodulate, unwrap_phase

__all__ = ["Phase", "demodulate", "unwrap_phase"]
