"""The drivers. Each is a subclass of `Instrument`, a line in the table, and a pyvisa-sim file."""

import re

from dshlab.instruments.drivers.keysight_analyzer import ESA, XSeries
from dshlab.instruments.drivers.keysight_scope import Infiniium, InfiniiVision
from dshlab.instruments.drivers.lecroy import LeCroy
from dshlab.instruments.drivers.red_pitaya import RedPitaya
from dshlab.instruments.drivers.rigol import Rigol
from dshlab.instruments.drivers.rigol_scope import DS
from dshlab.instruments.drivers.rohde_schwarz import FSP, FSV, FSW
from dshlab.instruments.drivers.rohde_schwarz_scope import RSScope
from dshlab.instruments.drivers.siglent import Siglent
from dshlab.instruments.drivers.siglent_scope import SDS
from dshlab.instruments.drivers.tektronix_analyzer import RSA
from dshlab.instruments.drivers.tektronix_scope import MSO
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.instrument import Instrument

_TABLE: tuple[type[Instrument], ...] = (
    *(FSW, FSV, XSeries, RSA, InfiniiVision, Infiniium, MSO),
    *(FSP, ESA, Rigol, Siglent),  # which only sweep
    *(SDS, DS, LeCroy, RSScope, RedPitaya),
)
DRIVERS = {driver.driver: driver for driver in _TABLE}


def driver_for(identity: str) -> type[Instrument]:
    """The driver for the instrument that answers ``*IDN?`` with `identity`."""
    plain = re.sub(r"\s*,\s*", ",", identity)
    for driver in _TABLE:
        if re.match(driver._IDENTITY, plain, re.IGNORECASE):
            return driver
    raise InstrumentError(
        f"no driver knows the instrument {identity[:100]!r}: if it takes the commands of one of "
        f"{', '.join(DRIVERS)}, name that one (--driver); or save its record and analyze the file"
    )
