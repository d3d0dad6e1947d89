"""The link to a SUMO in another process, through traci."""

import struct
from collections.abc import Iterable, Sequence
from copy import copy
from functools import partial
from typing import Any

from sumo_rhc.control.state import Array
from sumo_rhc.cosim.sumo.link import (
    CAR_COMMANDS,
    LOAD_STATE,
    STEP,
    TYPE_COPY,
    TYPE_SETTER,
    Command,
    Link,
    Listener,
)

# The TraCI protocol's numbers.
_GET, _SET, _SET_TYPE, _SET_SIMULATION = 0xA4, 0xC4, 0xC5, 0xCB
_INTEGER, _DOUBLE, _STRING = 0x09, 0x0B, 0x0C
_VARIABLES = {
    "getLaneChangeState": 0x13,
    "getSpeed": 0x40,
    "getMaxSpeed": 0x41,
    "getAngle": 0x43,
    "getAccel": 0x46,
    "getDecel": 0x47,
    "getTau": 0x48,
    "getMinGap": 0x4C,
    "getWidth": 0x4D,
    "getTypeID": 0x4F,
    "getLaneID": 0x51,
    "getLanePosition": 0x56,
    "getCO2Emission": 0x60,
    "getFuelConsumption": 0x65,
    "getLeader": 0x68,
    "getAcceleration": 0x72,
    "getEmergencyDecel": 0x7B,
    "getActionStepLength": 0x7D,
    "getDistance": 0x84,
    "getSpeedWithoutTraCI": 0xB1,
    "getSpeedMode": 0xB3,
    "getAllowedSpeed": 0xB7,
    "getLateralLanePosition": 0xB8,
}
_OVERHEARD: dict[tuple[int, int | None], str] = {
    (_SET, number): name for name, number in CAR_COMMANDS.items()
}
_OVERHEARD[_SET_SIMULATION, 0x96] = LOAD_STATE
_OVERHEARD[_SET_TYPE, 0x88] = TYPE_COPY
_OVERHEARD[0x02, None] = _OVERHEARD[0x7D, None] = STEP
_NO_TYPE_VALUES = (0x88, 0x8E)  # copy and setScale
_int_at = struct.Struct("!i").unpack_from
_double_at = struct.Struct("!d").unpack_from


class SocketLink(Link):
    """Puts all the commands in one message, which the protocol allows but traci never does.

    Unlike subscriptions, this cannot disturb a user's own, and it covers writing too.
    """

    def __init__(self, traci: Any) -> None:
        # Not from traci.exceptions, where importing libsumo swaps them for its own.
        from traci.connection import FatalTraCIError, TraCIException

        # The module's domains follow `traci.switch`; a connection's stay with their SUMO.
        self._connection = traci.vehicle._connection
        super().__init__(self._connection)
        # A traceFile would miss the commands that are sent in one message.
        self._traced = getattr(self._connection, "_traceFile", None) is not None
        if self._traced:
            self.vehicle, self.vehicletype = map(self._tracing, (self.vehicle, self.vehicletype))
        self.error, self.fatal_error = TraCIException, FatalTraCIError

    def read(self, getter: str, ids: Sequence[str], *argument: float) -> Iterable[Any]:
        variable, tail = _VARIABLES[getter], b"".join(map(_typed, argument))
        answer = self._exchange([_command(_GET, variable, name, tail) for name in ids])
        values, at = [], 0
        for _ in ids:
            at = self._past_status(answer, at)
            at += 3 if answer[at] else 7  # length, command and variable
            value, at = _value_at(answer, at + 4 + _int_at(answer, at)[0])
            values.append(value)
        return values

    def set_speeds(self, ids: Sequence[str], speeds: Array) -> None:
        if self._traced:
            super().set_speeds(ids, speeds)
            return
        commands = [
            _command(_SET, _VARIABLES["getSpeed"], name, _typed(speed))
            for name, speed in zip(ids, speeds.tolist(), strict=True)
        ]
        answer, at = self._exchange(commands), 0
        for _ in ids:
            at = self._past_status(answer, at)

    def overhear(self, listener: Listener) -> None:
        connection = self._connection
        send = partial(type(connection)._sendCmd, connection)

        def overheard(domain: int, variable: Any, target: str, *rest: Any) -> Any:
            name = _OVERHEARD.get((domain, variable))
            if domain == _SET_TYPE and variable not in _NO_TYPE_VALUES:
                name = TYPE_SETTER
            if name is None:
                return send(domain, variable, target, *rest)
            layout, *values = rest or ("",)
            if layout.startswith("t"):  # a compound, which starts with its count
                del values[0]
            return listener(
                Command(
                    name, str(target), tuple(values), lambda to: send(domain, variable, to, *rest)
                )
            )

        connection._sendCmd = overheard

    def _tracing(self, domain: Any) -> Any:
        """traci traces the module's domains, but not a connection's."""
        traced = copy(domain)
        for name in (name for name in dir(type(domain)) if name.startswith("set")):
            setter = getattr(type(domain), name).__get__(traced)
            setattr(traced, name, self._connection._addTracing(setter, domain._name))
        return traced

    def _exchange(self, commands: list[bytes]) -> bytes:
        if not commands:
            return b""
        message = b"".join(commands)
        with self._connection._lock:
            try:
                self._connection._socket.sendall(struct.pack("!i", len(message) + 4) + message)
                answer = self._connection._recvExact()
            except ConnectionError:
                answer = None
        if answer is None:
            raise self.fatal_error("Connection closed by SUMO.")
        return bytes(answer._content)

    def _past_status(self, answer: bytes, at: int) -> int:
        at += 2 if answer[at] else 6
        end: int = at + 5 + _int_at(answer, at + 1)[0]
        if answer[at]:
            raise self.error(answer[at + 5 : end].decode(errors="replace"))
        return end


def _typed(value: float) -> bytes:
    if isinstance(value, int):
        return struct.pack("!Bi", _INTEGER, value)
    return struct.pack("!Bd", _DOUBLE, value)


def _command(command: int, variable: int, vehicle: str, tail: bytes) -> bytes:
    name = vehicle.encode()
    length = 11 + len(name) + len(tail)
    return struct.pack("!BiBBi", 0, length, command, variable, len(name)) + name + tail


def _value_at(answer: bytes, at: int) -> tuple[Any, int]:
    kind = answer[at]
    if kind == _DOUBLE:
        return _double_at(answer, at + 1)[0], at + 9
    number, at = _int_at(answer, at + 1)[0], at + 5
    if kind == _INTEGER:
        return number, at
    if kind == _STRING:
        return answer[at : at + number].decode(), at + number
    parts = []
    for _ in range(number):
        part, at = _value_at(answer, at)
        parts.append(part)
    return tuple(parts), at
