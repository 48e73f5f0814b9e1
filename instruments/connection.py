"""From an address to a driver."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from dshlab.instruments.drivers import DRIVERS, driver_for
from dshlab.instruments.instrument import Instrument
from dshlab.instruments.link import Link, Listener, one_line
from dshlab.instruments.virtual import VirtualInstrument, backend
from pyvisa import ResourceManager

from dshlab.errors import DshlabError, one_of, positive

MOCK_ADDRESS = "TCPIP::localhost::INSTR"


def connect(
    resource: str | VirtualInstrument,
    driver: str | None = None,
    *,
    visa_library: str = "",
    timeout: float = 10.0,
    reset: bool = False,
) -> Instrument:
    """Open an instrument. Use it in a ``with`` block, or close it.

    Parameters
    ----------
    resource
        A VISA address or alias; "virtual" or "virtual:DRIVER" for the simulator, or a
        `VirtualInstrument`; "mock:DRIVER" for the pyvisa-sim description.
    driver
        One of `DRIVERS`. By default it is chosen from the answer to ``*IDN?``.
    visa_library
        As for `pyvisa.ResourceManager`, such as "@py". By default the variable PYVISA_LIBRARY,
        then a vendor's library, then pyvisa-py.
    timeout
        s, the longest wait for an ordinary reply. Captures get more, by their length.
    reset
        Whether to send ``*RST``.

    Returns
    -------
    Instrument
        Cleared of whatever it was waiting for, and not yet configured.

    Raises
    ------
    LinkError
        If nothing answers.
    InstrumentError
        If no driver knows what does.
    """
    return attach(link_to(resource, driver, visa_library, timeout)(None), driver, reset)


def link_to(
    resource: str | VirtualInstrument, driver: str | None, visa_library: str, timeout: float
) -> Callable[[Listener | None], Link]:
    """Check the arguments of `connect`, and return what opens the link, given its listener."""
    if driver is not None:
        one_of("driver", driver, DRIVERS)
    timeout = positive("timeout", timeout)
    name = resource if isinstance(resource, str) else "virtual"
    return partial(Link, *_locate(resource, driver, visa_library), name, timeout)


def attach(link: Link, driver: str | None, reset: bool) -> Instrument:
    """Give an open link to the driver named, or to the one that knows the instrument."""
    try:
        return (DRIVERS[driver] if driver else driver_for(link.identity))(link, reset)
    except BaseException:
        link.close()
        raise


def mock_library(driver: str) -> str:
    """What to give `pyvisa.ResourceManager` for the pyvisa-sim description of an instrument.

    Parameters
    ----------
    driver
        One of `DRIVERS`, or "rigol-rsa".

    Returns
    -------
    str
        The description's path and "@sim". The address there is ``TCPIP::localhost::INSTR``.
    """
    name = one_of("driver", driver, [*DRIVERS, "rigol-rsa"])
    return f"{Path(__file__).parent / 'drivers' / name}.yaml@sim"


def _locate(
    resource: str | VirtualInstrument, driver: str | None, library: str
) -> tuple[ResourceManager, str]:
    if isinstance(resource, VirtualInstrument):
        return backend.manager_of(resource), backend.ADDRESS
    if not isinstance(resource, str):
        raise DshlabError(f"expected a VISA address or a VirtualInstrument, not {resource!r}")
    address = resource.strip()
    kind, _, family = address.lower().partition(":")
    family = family or driver or "fsw"
    if kind == "virtual":
        return _locate(VirtualInstrument(family), driver, library)
    if kind == "mock":
        library, address = mock_library(family), MOCK_ADDRESS
    try:
        manager = ResourceManager(library)
    except Exception as error:  # each backend has its own
        raise DshlabError(
            f"cannot load the VISA library {library or 'of this computer'} ({one_line(error)}): "
            "try @py (--visa-library)"
        ) from error
    try:
        known = manager.resource_info(address).resource_class is not None
    except Exception:
        known = False
    if not known:
        raise DshlabError(
            f"{resource!r} is not a VISA address: write it like TCPIP::192.168.1.20::INSTR or "
            "TCPIP::192.168.1.20::5025::SOCKET, or give virtual for the simulator"
        )
    return manager, address
