"""Show an emulated MCP2221A to the running kernel, through /dev/uhid. Only for a virtual machine."""

import os
import struct
import threading

_OUTPUT = 6
_CREATE = 11
_INPUT = 12
_USB = 3
# One vendor-defined input report and one output report, of 64 bytes each.
_DESCRIPTOR = bytes.fromhex("0600ff 0901 a101 1901 2940 1500 26ff00 7508 9540 8100 1901 2940 9100 c0")


def plug_into_kernel(adapter):
    device = os.open("/dev/uhid", os.O_RDWR)
    identity = struct.pack("<128s64s64sHHIIII", b"MCP2221", b"", b"", len(_DESCRIPTOR), _USB, 0x04D8, 0x00DD, 0, 0)
    os.write(device, struct.pack("<I", _CREATE) + identity + _DESCRIPTOR)

    def serve():
        while True:
            event = os.read(device, 4380)
            if struct.unpack_from("<I", event)[0] == _OUTPUT:
                (size,) = struct.unpack_from("<H", event, 4 + 4096)
                os.write(device, struct.pack("<IH", _INPUT, 64) + adapter.answer(event[4 : 4 + size]))

    threading.Thread(target=serve, daemon=True).start()
