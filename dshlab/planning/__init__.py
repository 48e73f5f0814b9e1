"""Foresees what a measurement will give, before it is made."""

from dshlab.planning.choice import Plan, plan
from dshlab.planning.forecast import Forecast

__all__ = ["Forecast", "Plan", "plan"]
