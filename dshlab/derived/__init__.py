"""What follows from the laser's spectrum: widths, the line shape, RMS phase, Allan deviation."""

from dshlab.derived.quantities import Derived, LineShape

__all__ = ["Derived", "LineShape"]
