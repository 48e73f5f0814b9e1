"""What pyvisa-py 0.8 lacks for VXI-11 and HiSLIP. With any other VISA library this does nothing.

pyvisa offers no way to these operations, so they go through the backend's own protocol client,
and only where it has the method in question.
"""

from __future__ import annotations

from typing import Any

from pyvisa.resources import MessageBasedResource

_OVERLAPPED = 1  # the bit of HiSLIP's features that selects overlapped mode


def prefer_synchronized_mode(resource: MessageBasedResource) -> None:
    """Have the next device clear ask a HiSLIP server for synchronized mode.

    pyvisa-py accepts overlapped mode if the server prefers it, but goes on matching replies to
    queries by their message numbers, which holds only in synchronized mode (IVI-6.1).
    """
    client = getattr(_backend_session(resource), "interface", None)
    if client is not None and hasattr(client, "device_clear_complete"):
        complete = client.device_clear_complete
        client.device_clear_complete = lambda features: complete(features & ~_OVERLAPPED)


def go_to_local(resource: MessageBasedResource) -> bool:
    """Send the protocol's Go To Local message, and say whether there was a way to."""
    session = _backend_session(resource)
    client: Any = getattr(session, "interface", None)
    if hasattr(client, "device_local"):
        client.device_local(session.link, 0, 0, round(resource.timeout))
    elif hasattr(client, "async_remote_local_control"):
        client.async_remote_local_control("justGTL")
    else:
        return False
    return True


def _backend_session(resource: MessageBasedResource) -> Any:
    return getattr(resource.visalib, "sessions", {}).get(resource.session)
