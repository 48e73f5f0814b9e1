"""Makes one result of several of the same laser, from different rates, fibres or kinds of input."""

from dshlab.analysis.joining.result import join

__all__ = ["join"]
