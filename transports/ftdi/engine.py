"""pyftdi's I2C controller, with its waits and its pin times put right.

The MPSSE is the adapter's serial engine. Its start follows FTDI's AN_135, and the times are those of the I2C
specification (UM10204, table 10). What is overridden here is private, so pyproject.toml pins pyftdi's minor version.
"""

from pyftdi.ftdi import Ftdi
from pyftdi.i2c import I2cController, I2cIOError

from support.clock import Clock

_SETTLING_TIME = 0.05
_READ_ATTEMPTS = 4
_NO_SUCH_COMMAND = 0xAB
_COMPLAINT = bytes([0xFA, _NO_SUCH_COMMAND])
_MOST_STALE_BYTES = 1024
_TOP_OF_STANDARD_MODE = 100e3
_SHORTEST_HIGH_IN_STANDARD_MODE = 4e-6


def scl_rate(clock: float) -> float:
    """SCL is high for a third of each period, which at a full 100 kHz is too short for Standard-mode."""
    if clock > _TOP_OF_STANDARD_MODE:
        return clock
    return min(clock, 1 / (3 * _SHORTEST_HIGH_IN_STANDARD_MODE))


class _Mpsse(Ftdi):  # type: ignore[misc]
    # The least time that a command to set the pins takes: FTDI's AN_113 repeats one four times for 600 ns.
    mpsse_bit_delay = 150e-9

    def __init__(self, clock: Clock, may_hold_stale_bytes: bool) -> None:
        super().__init__()
        self._clock = clock
        self._may_hold_stale_bytes = may_hold_stale_bytes

    def set_bitmode(self, bitmask: int, mode: Ftdi.BitMode) -> None:
        super().set_bitmode(bitmask, mode)
        if mode == Ftdi.BitMode.MPSSE:
            self._clock.sleep(_SETTLING_TIME)
            if self._may_hold_stale_bytes:
                self._get_in_step()

    def _get_in_step(self) -> None:
        """Whatever comes before the complaint about a bad command is old."""
        self.write_data(bytes([_NO_SUCH_COMMAND, Ftdi.SEND_IMMEDIATE]))
        heard = b""
        while not heard.endswith(_COMPLAINT):
            byte = self.read_data_bytes(1, _READ_ATTEMPTS)
            if not byte or len(heard) > _MOST_STALE_BYTES:
                raise I2cIOError("its serial engine does not answer")
            heard += byte

    def validate_mpsse(self) -> None:
        self.send_and_wait(b"")

    def send_and_wait(self, commands: bytes) -> None:
        """pyftdi waits by reading when no reply is due, and FTDI's driver sits out its whole time limit for that."""
        self.write_data(commands + bytes([Ftdi.GET_BITS_LOW, Ftdi.SEND_IMMEDIATE]))
        if not self.read_data_bytes(1, _READ_ATTEMPTS):
            raise I2cIOError("its serial engine does not answer")


class Controller(I2cController):  # type: ignore[misc]
    def __init__(self, clock: Clock, may_hold_stale_bytes: bool = False) -> None:
        """FTDI's own driver keeps a buffer that may hold stale bytes, and libusb keeps none."""
        super().__init__()
        self._ftdi = _Mpsse(clock, may_hold_stale_bytes)
        self.set_retry_count(1)  # the default of three would repeat a one-shot command

    def _do_epilog(self) -> None:
        release = self._clk_input_data_input if self._fake_tristate else ()
        self._ftdi.send_and_wait(bytes(self._stop + release))
