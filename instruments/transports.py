"""What pyvisa-py 0.8 lacks on VXI-11, HiSLIP, USB and GPIB. With another library this does nothing.

pyvisa offers no way to these operations, so they go through the backend's own protocol client,
and only where it has the method in question. A renamed method would therefore go unnoticed here:
tests/instruments/test_transports.py fails instead.
"""

from __future__ import annotations

import time
from typing import Any

from pyvisa.resources import MessageBasedResource

_OVERLAPPED = 1  # the bit of HiSLIP's features that selects overlapped mode
# Of USBTMC 1.0 and its subclass USB488: the type of a request to the interface, the requests'
# numbers, and the status of a clear that is still under way.
_CLASS_REQUEST = 0xA1
_INITIATE_CLEAR, _CHECK_CLEAR_STATUS, _GO_TO_LOCAL = 5, 6, 161
_PENDING = 2
_CLEAR_POLLS, _CLEAR_PAUSE = 100, 0.02  # s


def prefer_synchronized_mode(resource: MessageBasedResource) -> None:
    """Have the next device clear ask a HiSLIP server for synchronized mode.

    pyvisa-py accepts overlapped mode if the server prefers it, but goes on matching replies to
    queries by their message numbers, which holds only in synchronized mode (IVI-6.1).
    """
    client = _client(resource)
    if hasattr(client, "device_clear_complete"):
        complete = client.device_clear_complete
        client.device_clear_complete = lambda features: complete(features & ~_OVERLAPPED)


def go_to_local(resource: MessageBasedResource) -> bool:
    """Send the protocol's Go To Local message, and say whether there was a way to."""
    client = _client(resource)
    if hasattr(client, "device_local"):
        client.device_local(_session(resource).link, 0, 0, round(resource.timeout))
    elif hasattr(client, "async_remote_local_control"):
        client.async_remote_local_control("justGTL")
    elif hasattr(client, "ibloc"):  # pyvisa-py's own way puts the text "0x1" on the bus
        client.ibloc()
    elif is_usb(resource):
        _request(resource, _GO_TO_LOCAL, 1)
    else:
        return False
    return True


def is_usb(resource: MessageBasedResource) -> bool:
    """Whether this is pyvisa-py's USB, on which pyvisa's device clear does nothing."""
    return hasattr(_client(resource), "usb_dev")


def clear_usb(resource: MessageBasedResource) -> None:
    """The device clear of USBTMC 1.0, sections 4.2.1.6 and 4.2.1.7."""
    client = _client(resource)
    _request(resource, _INITIATE_CLEAR, 1)
    for _ in range(_CLEAR_POLLS):
        status, has_output = _request(resource, _CHECK_CLEAR_STATUS, 2)
        if status != _PENDING:
            break
        if has_output & 1:
            client.usb_recv_ep.read(client.usb_recv_ep.wMaxPacketSize, round(resource.timeout))
        time.sleep(_CLEAR_PAUSE)
    client.usb_send_ep.clear_halt()


def _request(resource: MessageBasedResource, number: int, length: int) -> Any:
    client = _client(resource)
    return client.usb_dev.ctrl_transfer(
        _CLASS_REQUEST, number, 0, client.usb_intf.index, length, timeout=round(resource.timeout)
    )


def _session(resource: MessageBasedResource) -> Any:
    return getattr(resource.visalib, "sessions", {}).get(resource.session)


def _client(resource: MessageBasedResource) -> Any:
    return getattr(_session(resource), "interface", None)
