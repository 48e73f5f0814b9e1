"""Lasers with a known answer, and the set-up that measures them."""

from dshlab.sim.colored import ColoredNoise
from dshlab.sim.dynamics import Trajectory, integrate
from dshlab.sim.laser import Laser
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.setup import Setup
from dshlab.sim.simulation import simulate, simulate_detectors, simulate_to_file
from dshlab.sim.swept import simulate_sweep

__all__ = [
    "ColoredNoise",
    "Laser",
    "RateEquationLaser",
    "Setup",
    "Trajectory",
    "integrate",
    "simulate",
    "simulate_detectors",
    "simulate_sweep",
    "simulate_to_file",
]
