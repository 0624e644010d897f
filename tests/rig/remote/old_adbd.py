"""Usage: old_adbd.py COMMAND...

An adbd as Android 4 and 5 had it: it announces no features, takes 4096 bytes a packet, and runs `shell:` on a terminal
with its echo and its line discipline. COMMAND gets into the board. It lets anyone in, so give it a network of its own.
"""

import contextlib
import itertools
import os
import socket
import struct
import subprocess
import sys
import threading

LARGEST_PACKET = 4096


class Link:
    def __init__(self, connection):
        self._connection = connection
        self._sending = threading.Lock()
        self._streams = {}
        self._numbers = itertools.count(1)

    def send(self, command, first, second, data=b""):
        magic = int.from_bytes(command, "little") ^ 0xFFFFFFFF
        with self._sending:
            self._connection.sendall(
                struct.pack("<4sIIIII", command, first, second, len(data), sum(data), magic) + data
            )

    def serve(self):
        incoming = self._connection.makefile("rb")
        while header := incoming.read(24):
            command, theirs, ours, length, _, _ = struct.unpack("<4sIIIII", header)
            data = incoming.read(length)
            if command == b"CNXN":
                self.send(b"CNXN", 0x01000000, LARGEST_PACKET, b"device::ro.product.name=buildroot;\0")
            elif command == b"OPEN":
                self._open(theirs, data.rstrip(b"\0").decode())
            elif ours in self._streams:
                self._follow(command, theirs, ours, data)

    def _open(self, theirs, service):
        if not service.startswith("shell:"):
            self.send(b"CLSE", 0, theirs)
            return
        terminal, inner = os.openpty()
        command = ["setsid", "--ctty", *sys.argv[1:], "sh", "-c", service.removeprefix("shell:")]
        shell = subprocess.Popen(command, stdin=inner, stdout=inner, stderr=inner)
        os.close(inner)
        ours = next(self._numbers)
        ready = threading.Semaphore()
        self._streams[ours] = terminal, shell, ready
        self.send(b"OKAY", ours, theirs)
        threading.Thread(target=self._carry_output, args=(theirs, ours), daemon=True).start()

    def _follow(self, command, theirs, ours, data):
        terminal, shell, ready = self._streams[ours]
        if command == b"WRTE":
            os.write(terminal, data)
            self.send(b"OKAY", ours, theirs)
        elif command == b"OKAY":
            ready.release()
        elif command == b"CLSE":
            shell.kill()

    def _carry_output(self, theirs, ours):
        terminal, _, ready = self._streams[ours]
        with contextlib.suppress(OSError):
            while ready.acquire() and (data := os.read(terminal, LARGEST_PACKET)):
                self.send(b"WRTE", ours, theirs, data)
        self.send(b"CLSE", ours, theirs)


with socket.create_server(("127.0.0.1", 5555)) as server:
    while True:
        threading.Thread(target=Link(server.accept()[0]).serve, daemon=True).start()
