"""Chooses among the delays that the spectrum suggests."""

from dshlab.fit.solution import find_delay

__all__ = ["find_delay"]
