"""An MCP2221A at the level of its 64-byte reports, and a stand-in for hidapi's module that holds some.

Linux's hid-mcp2221 driver and EasyMCP2221 both drive this emulator, in tests of their own. The adapter is a
full-speed device that is polled once a millisecond, so each report takes that long on the stand-in's own clock.
"""

import sys
from collections import deque

from support.clock import SteppedClock
from support.errors import NoAnswer

IDLE = 0
START_TIMED_OUT = 0x12
NOT_ACKNOWLEDGED = 0x25
WRITING = 0x41
HOLDING = 0x45
READING = 0x50
DATA_READY = 0x55
FRAME = 1e-3


class Mcp2221:
    """EN may be wired to GP2 and the fault pin to GP3."""

    def __init__(self, board, serial="", wired=False):
        self.board = board
        self.serial = serial
        self.wired = wired
        self.state = IDLE
        self.divider = 117
        self.has_switched_pull_ups = False
        """Whether they hang on a rail that EN switches."""
        self.slowness = 0
        """How many times the engine is found at work on each transfer."""
        self.roles = bytearray([0x12, 0x13, 0x11, 0x11])  # as from the factory: lamps and indicators, none a GPIO
        self.requests = []
        self.saw_a_glitch = False
        """Its next read is then wrong, unless it is cancelled first."""
        self._saved_roles = bytes(self.roles)
        self._refused = self._was_used = False
        self._pointer = 0
        self._data = b""
        self._at_work = 0

    def answer(self, request):
        request = bytes(request).ljust(64, b"\0")
        self.requests.append(request)
        reply = bytearray([request[0], *bytes(63)])
        handlers = {
            0x10: self._status,
            0x40: self._fetch,
            0x50: self._set_pins,
            0x51: self._get_pins,
            0x60: self._set_settings,
            0x61: self._get_settings,
            0xB0: self._read_flash,
        }
        transfer = self._transfer if request[0] in (0x90, 0x91, 0x93, 0x94) else None
        (transfer or handlers[request[0]])(request, reply)
        return bytes(reply)

    @property
    def _is_pulled_up(self):
        return not self.has_switched_pull_ups or bool(self.level(2))

    @property
    def _sda(self):
        return self._is_pulled_up and self.board.state.inputs.get("bus") != "stuck-sda"

    def _seen_state(self):
        if not self._at_work:
            return self.state
        self._at_work -= 1
        return READING if self.state == DATA_READY else WRITING

    def _status(self, request, reply):
        if request[2] == 0x10:
            self.saw_a_glitch = False
            reply[2] = 0x10 if self.state else 0x11
            self.state = IDLE
            self._refused = False
            self._at_work = 0
        if request[3] == 0x20:
            reply[3] = 0x21 if self.state else 0x20
            self.divider = self.divider if self.state else request[4]
        reply[8] = self._seen_state()
        reply[14] = self.divider
        reply[18] = 8 * self.saw_a_glitch
        scl = self._is_pulled_up and self.state != HOLDING
        reply[20:24] = 0x40 * self._refused, 0x60 * self._was_used, scl, self._sda
        reply[46:50] = b"A612"

    def _transfer(self, request, reply):
        command = request[0]
        length = int.from_bytes(request[1:3], "little")
        address = request[3] >> 1
        if self._at_work or self.state not in ((IDLE, HOLDING) if command == 0x93 else (IDLE,)):
            reply[1:3] = 1, self._seen_state()
            return
        self._was_used, self._refused, self._at_work = True, False, self.slowness
        if not self._sda:
            self.state = START_TIMED_OUT
            return
        try:
            if not self.board.acknowledges(address):
                raise NoAnswer("nobody")
            if command in (0x91, 0x93):
                self.state, self._data = DATA_READY, self.board.read(address, self._pointer, length)
                if self.saw_a_glitch:
                    self._data = b"\xff" * length
                return
            self.state = IDLE if command == 0x90 else HOLDING
            self._pointer = request[4]
            if length > 1:
                self.board.write(address, request[4 : 4 + length])
        except NoAnswer:
            self.state = NOT_ACKNOWLEDGED
            self._refused = True

    def _fetch(self, request, reply):
        reply[2] = self._seen_state()
        if reply[2] == DATA_READY:
            reply[3 : 4 + len(self._data)] = len(self._data), *self._data
            self.state = IDLE
        elif reply[2] != IDLE:
            reply[1] = 0x41
            reply[3] = 127

    def _is_gpio(self, pin):
        return not self.roles[pin] & 7

    def level(self, pin):
        if not self.roles[pin] & 0x08:
            return self.roles[pin] >> 4 & 1
        self.board.catch_up()
        return int(not (self.wired and pin == 3 and self.board.machine.interrupt_asserted()))

    def _change_roles(self, roles):
        before = self.level(2)
        self.roles = bytearray(roles)
        if self.wired and self.level(2) != before:
            self.board.set({"enable": bool(self.level(2))})

    def _set_pins(self, request, reply):
        roles = bytearray(self.roles)
        for pin in range(4):
            place = slice(2 + 4 * pin, 6 + 4 * pin)
            new_level, level, new_direction, direction = request[place]
            reply[place] = request[place] if self._is_gpio(pin) else b"\xee" * 4
            if new_level and self._is_gpio(pin):
                roles[pin] = roles[pin] & ~0x10 | 0x10 * bool(level)
            if new_direction and self._is_gpio(pin):
                roles[pin] = roles[pin] & ~0x08 | 0x08 * bool(direction)
        self._change_roles(roles)

    def _get_pins(self, request, reply):
        for pin in range(4):
            found = (self.level(pin), self.roles[pin] >> 3 & 1) if self._is_gpio(pin) else (0xEE, 0xEF)
            reply[2 + 2 * pin : 4 + 2 * pin] = found

    def _set_settings(self, request, reply):
        if request[7] & 0x80:
            self._saved_roles = request[8:12]
            self._change_roles(request[8:12])

    def _get_settings(self, request, reply):
        reply[2:4] = (18, 4)
        reply[8:12] = b"\xd8\x04\xdd\x00"
        reply[22:26] = self._saved_roles  # they do not follow command 0x50

    def _read_flash(self, request, reply):
        text = "0001".encode("utf-16-le")
        reply[2 : 4 + len(text)] = 2 + len(text), 3, *text


class Hidapi:
    """Takes the place of the modules hid and hidraw."""

    def __init__(self, monkeypatch):
        self.adapters = []
        self.clock = SteppedClock()
        self.may_open = True
        self.meddle = lambda request, reply: [reply]
        """What reaches the host after each request. It may lose a reply, or deliver it with a later one."""
        for name in ("hid", "hidraw"):
            monkeypatch.setitem(sys.modules, name, self)

    def plug(self, board, **options):
        self.adapters.append(Mcp2221(board, **options))
        return self.adapters[-1]

    def enumerate(self, vendor, product):
        assert vendor == 0x04D8
        assert product == 0x00DD
        return [{"path": b"%d" % id(adapter), "serial_number": adapter.serial} for adapter in self.adapters]

    def device(self):
        return Device(self)


class Device:
    def __init__(self, hidapi):
        self._hidapi = hidapi
        self._adapter = None
        self._replies = deque()

    def open_path(self, path):
        if not self._hidapi.may_open:
            raise OSError("open failed")
        (self._adapter,) = (adapter for adapter in self._hidapi.adapters if path == b"%d" % id(adapter))

    def close(self):
        self._adapter = None

    def _is_there(self):
        if self._adapter is None:
            raise ValueError("not open")
        return self._adapter in self._hidapi.adapters

    def write(self, report):
        assert len(report) == 65 and report[0] == 0
        if not self._is_there():
            return -1
        self._hidapi.clock.sleep(FRAME)
        self._replies += self._hidapi.meddle(bytes(report[1:]), self._adapter.answer(report[1:]))
        return len(report)

    def read(self, size, timeout_ms=0):
        if not self._is_there():
            raise OSError("read error")
        assert self._replies or timeout_ms > 0, "this read would never end"
        self._hidapi.clock.sleep(FRAME if self._replies else timeout_ms / 1000)
        return list(self._replies.popleft()[:size]) if self._replies else []
