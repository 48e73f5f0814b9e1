"""Lasers with a known answer, and the set-up that measures them."""

from dshlab.sim.laser import Laser
from dshlab.sim.setup import Setup
from dshlab.sim.spectral import simulate

__all__ = ["Laser", "Setup", "simulate"]
