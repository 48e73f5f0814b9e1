"""A VISA library whose one resource is a virtual instrument in this process."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol, cast

from dshlab.instruments.virtual.scpi import ScpiError
from pyvisa import ResourceManager
from pyvisa.attributes import AttributesByID
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.highlevel import VisaLibraryBase
from pyvisa.resources import MessageBasedResource
from pyvisa.rname import parse_resource_name

ADDRESS = "TCPIP0::virtual::inst0::INSTR"
_numbers = count(1)


class Device(Protocol):
    """A virtual instrument, or the replay of a real one."""

    def _respond(self, message: bytes) -> Iterator[bytes]: ...
    def _clear(self) -> None: ...
    def _complain(self, error: ScpiError) -> None: ...


@dataclass
class _Session:
    attributes: dict[Any, Any]
    output: bytearray = field(default_factory=bytearray)


class _Library(VisaLibraryBase):
    device: Device

    def _init(self) -> None:
        self._sessions: dict[int, _Session] = {}

    def open_default_resource_manager(self) -> tuple[Any, StatusCode]:
        return next(_numbers), StatusCode.success

    def list_resources(self, session: Any, query: str = "?*::INSTR") -> tuple[str, ...]:
        return (ADDRESS,)

    def open(self, session: Any, resource_name: str, *_: Any, **__: Any) -> tuple[Any, StatusCode]:
        parsed, number = parse_resource_name(resource_name), next(_numbers)
        self._sessions[number] = _Session(
            {
                ResourceAttribute.resource_name: resource_name,
                ResourceAttribute.resource_class: parsed.resource_class,
                ResourceAttribute.interface_type: parsed.interface_type_const,
            }
        )
        return number, StatusCode.success

    def close(self, session: Any) -> StatusCode:
        self._sessions.pop(session, None)
        return StatusCode.success

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        output = self._sessions[session].output
        for message in filter(bytes.strip, data.split(b"\n")):
            if output:
                output.clear()
                self.device._complain(ScpiError(-410))
            for piece in self.device._respond(message):
                output += piece
        return len(data), self.handle_return_value(session, StatusCode.success)

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        output = self._sessions[session].output
        status = StatusCode.success_max_count_read
        if self.get_attribute(session, ResourceAttribute.termchar_enabled)[0]:
            end = output.find(self.get_attribute(session, ResourceAttribute.termchar)[0], 0, count)
            if end >= 0:
                count, status = end + 1, StatusCode.success_termination_character_read
        if count >= len(output):
            # No reply can still be on its way, so there is no point in waiting for one.
            status = StatusCode.success if output else StatusCode.error_timeout
        data = bytes(output[:count])
        del output[:count]
        return data, self.handle_return_value(session, status)

    def clear(self, session: Any) -> StatusCode:
        self._sessions[session].output.clear()
        self.device._clear()
        return StatusCode.success

    def read_stb(self, session: Any) -> tuple[int, StatusCode]:
        waiting = 16 * bool(self._sessions[session].output)
        return int(b"".join(self.device._respond(b"*STB?")) or 0) | waiting, StatusCode.success

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        known = self._sessions[session].attributes if session in self._sessions else {}
        return known.get(attribute, AttributesByID[attribute].default), StatusCode.success

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        self._sessions[session].attributes[attribute] = attribute_state
        return StatusCode.success

    def disable_event(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success

    discard_events = disable_event


def manager_of(device: Device) -> ResourceManager:
    """A resource manager that finds `device` at `ADDRESS`."""
    # pyvisa keeps one library for each path, so each needs a path of its own.
    library = _Library(f"dshlab-{next(_numbers)}")
    library.device = device
    return ResourceManager(library)


def open_resource(device: Device) -> MessageBasedResource:
    resource = manager_of(device).open_resource(
        ADDRESS, read_termination="\n", write_termination="\n"
    )
    return cast(MessageBasedResource, resource)
