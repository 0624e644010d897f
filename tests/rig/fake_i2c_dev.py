"""The kernel's side of /dev/i2c-N, at the level of the ioctl, for the plain I2C calls that i2c-stub lacks."""

import ctypes
import errno
import os
import sys
from pathlib import Path

import pytest

from support.errors import NoAnswer

_SLAVE = 0x0703
_SLAVE_FORCE = 0x0706
_FUNCS = 0x0705
_RDWR = 0x0707
_SMBUS = 0x0720


class FakeKernel:
    def __init__(self, board, smbus_only=False):
        self.board = board
        self.smbus_only = smbus_only
        self.owned = set()
        self.no_answer = errno.ENXIO
        self._address = None

    def ioctl(self, fd, request, argument):
        try:
            if request == _FUNCS:
                argument.value = 0x007F0000 | (not self.smbus_only)
            elif request in (_SLAVE, _SLAVE_FORCE):
                if request == _SLAVE and argument in self.owned:
                    raise OSError(errno.EBUSY, "Device or resource busy")
                self._address = argument
            elif request == _RDWR:
                self._transfer(*(argument.msgs[index] for index in range(argument.nmsgs)))
                return argument.nmsgs
            else:
                assert request == _SMBUS
                self._smbus(argument)
        except NoAnswer:
            if self.no_answer is None:  # the virtio driver gives no errno, only a short count
                return 0
            raise OSError(self.no_answer, os.strerror(self.no_answer)) from None

    def _transfer(self, first, second=None):
        if self.smbus_only:
            raise OSError(errno.EOPNOTSUPP, "Operation not supported")
        if second is None:
            self.board.write(first.addr, bytes(first))
        else:
            ctypes.memmove(second.buf, self.board.read(first.addr, bytes(first)[0], second.len), second.len)

    def _smbus(self, call):
        size = {2: 1, 3: 2}[call.size]
        data = call.data.contents
        if call.read_write:
            data.word = int.from_bytes(self.board.read(self._address, call.command, size), "little")
        else:
            self.board.write(self._address, bytes([call.command]) + data.word.to_bytes(2, "little")[:size])


only_linux = pytest.mark.skipif(sys.platform != "linux", reason="smbus2 needs Linux")


def fake_node(monkeypatch, board, **options):
    kernel = FakeKernel(board, **options)
    monkeypatch.setattr("smbus2.smbus2.ioctl", kernel.ioctl)
    Path("i2c-9").touch()
    return str(Path("i2c-9").resolve()), kernel
