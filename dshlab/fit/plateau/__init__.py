"""The linewidth that the band levels show: a plateau, or an upper limit."""

from dshlab.fit.plateau.reading import Reading, Stretch, read_plateau

__all__ = ["Reading", "Stretch", "read_plateau"]
