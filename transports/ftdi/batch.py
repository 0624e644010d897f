"""Several register reads in one USB round trip.

The commands are built from pyftdi's own pin sequences, so the wire and the GPIO pins see what its stock path would
make. Those are private, which is why pyproject.toml pins its minor version and the connection compares both paths.
"""

from collections.abc import Sequence
from typing import Any

from transports.base import Read

ACKNOWLEDGES = 3
"""A read has three: the address, the register byte, and the address again."""


def batch_command(controller: Any, reads: Sequence[Read]) -> bytes:
    return b"".join(_one_read(controller, *read) for read in reads) + bytes(controller._immediate)


def _one_read(pins: Any, address: int, register: int, length: int) -> bytes:
    """`pins` is pyftdi's I2cController, whose attributes are the commands that move SCL and SDA."""
    # The FT2232H and FT4232H have no open-drain outputs, so SDA is made an input whenever the chip drives it.
    lacks_open_drain = pins._fake_tristate
    let_go = pins._clk_lo_data_input if lacks_open_drain else pins._clk_lo_data_hi
    acknowledge = let_go + pins._read_bit
    start = pins._idle * pins._ck_delay + pins._start + pins._write_byte
    byte = pins._clk_lo_data_input + pins._read_byte + pins._clk_lo_data_hi if lacks_open_drain else pins._read_byte
    after_ack = pins._clk_lo_data_lo if lacks_open_drain else pins._clk_lo_data_hi
    byte_then_ack = byte + pins._ack + after_ack * pins._ck_delay
    byte_then_nack = byte + pins._nack + pins._clk_lo_data_hi * pins._ck_delay
    steps = (
        (*start, address << 1, *acknowledge),
        pins._clk_lo_data_hi if lacks_open_drain else (),
        (*pins._write_byte, register, *acknowledge),
        let_go * pins._ck_delay,  # SCL's low time, which a USB round trip gives a single read
        (*start, address << 1 | 1, *acknowledge),
        byte_then_ack * (length - 1) + byte_then_nack,
        pins._stop,
        pins._clk_input_data_input if lacks_open_drain else (),
    )
    return b"".join(map(bytes, steps))
