"""A client program's pipes, on any system."""

import sys

import pytest

from support.errors import BusError
from transports.shell.ssh import SshChannel
from transports.shell.url import ShellUrl

CLIENT = "import sys; print(input()[::-1], flush=True); input(); sys.exit('ssh: connect to host b: Connection refused')"


def test_lines_go_both_ways_a_wait_ends_and_the_clients_last_words_are_read(monkeypatch):
    monkeypatch.setattr(SshChannel, "command", lambda channel: [sys.executable, "-c", CLIENT])
    channel = SshChannel(ShellUrl("ssh", "b"))
    heard = ""
    channel.open()
    assert channel.receive(0.01) == ""
    channel.send("abc")
    while "\n" not in heard:
        heard += channel.receive(60)
    assert heard.strip() == "cba"
    channel.send("")
    with pytest.raises(BusError, match="b refuses the connection"):
        channel.receive(60)
    channel.close()
