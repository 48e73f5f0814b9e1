"""Lasers with a known answer, and the set-up that measures them."""

from dshlab.sim.laser import Laser
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.setup import Setup
from dshlab.sim.simulation import simulate, simulate_detectors

__all__ = ["Laser", "RateEquationLaser", "Setup", "simulate", "simulate_detectors"]
