"""The linewidth that the band levels show: a plateau, or an upper limit."""

from dshlab.fit.plateau.reading import PlateauOrLimit, Stretch, read_plateau

__all__ = ["PlateauOrLimit", "Stretch", "read_plateau"]
