"""Analyzers and oscilloscopes, reached through VISA, and the simulator in their place."""

from dshlab.instruments import drivers as _drivers
from dshlab.instruments.alignment import align
from dshlab.instruments.connection import connect, mock_library
from dshlab.instruments.errors import InstrumentError, LinkError
from dshlab.instruments.instrument import Instrument
from dshlab.instruments.monitor import LiveRun, Update, live
from dshlab.instruments.settings import Settings, SweepSettings
from dshlab.instruments.virtual import VirtualInstrument

#: The names of the drivers, of the virtual instruments and of the mocks.
DRIVERS = tuple(_drivers.DRIVERS)

__all__ = [
    "DRIVERS",
    "Instrument",
    "InstrumentError",
    "LinkError",
    "LiveRun",
    "Settings",
    "SweepSettings",
    "Update",
    "VirtualInstrument",
    "align",
    "connect",
    "live",
    "mock_library",
]
