"""Run Backlit with its kernel calls, or its libusb calls, sent to the test: child.py KIND ADDRESS ARGUMENT..."""

import sys
from multiprocessing.connection import Client

kind, address, *arguments = sys.argv[1:]
link = Client(address)


def call(*request):
    link.send(request)
    has_failed, value = link.recv()
    if has_failed:
        raise value
    return value


def stand_in_for_the_kernel():
    from smbus2 import smbus2

    from tests.rig.fake_i2c_dev import FakeKernel

    class RemoteBoard:
        def read(self, *arguments):
            return call("read", *arguments)

        def write(self, *arguments):
            call("write", *arguments)

    smbus2.ioctl = FakeKernel(RemoteBoard()).ioctl


class RemoteUsb:
    def __getattr__(self, name):
        def method(*arguments):
            result, buffers = call("usb", name, arguments)
            for index, filled in buffers.items():
                arguments[index][:] = filled
            return result

        return method


def get_backend(backend=RemoteUsb()):  # noqa: B008
    return backend


def stand_in_for_libusb():
    from pyftdi.usbtools import UsbTools

    UsbTools.BACKENDS = ("__main__",)


if __name__ == "__main__":
    import main

    (stand_in_for_the_kernel if kind == "linux" else stand_in_for_libusb)()
    sys.exit(main.main(arguments))
