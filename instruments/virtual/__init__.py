"""The laser simulator behind the commands of each instrument."""

from dshlab.instruments.virtual.device import VirtualInstrument

__all__ = ["VirtualInstrument"]
