"""A client program's pipes, on any system."""

import contextlib
import os
import socket
import subprocess
import sys

import pytest

from support.errors import BusError
from tests.rig.bench import MAIN
from tests.rig.remote.ways import wait_until
from transports.shell.relay import Relay
from transports.shell.ssh import SshChannel
from transports.shell.url import ShellUrl

CLIENT = "import sys; print(input()[::-1], flush=True); input(); sys.exit('ssh: connect to host b: Connection refused')"


def test_lines_go_both_ways_a_wait_ends_and_the_clients_last_words_are_read(monkeypatch):
    monkeypatch.setattr(SshChannel, "_settings", {})
    channel = SshChannel(ShellUrl("ssh", "b"))
    heard = ""
    channel.start([sys.executable, "-c", CLIENT])
    assert channel.receive(0.01) == ""
    channel.send("abc")
    while "\n" not in heard:
        heard += channel.receive(60)
    assert heard.strip() == "cba"
    channel.send("")
    with pytest.raises(BusError, match="b refuses the connection"):
        channel.receive(60)
    channel.close()


@pytest.mark.slow
def test_a_question_reaches_the_user_only_with_the_token_and_without_control_characters():
    asked = []
    with contextlib.closing(Relay(lambda question: asked.append(question) or "sesame")) as relay:
        port, _ = relay.variables["BACKLIT_ASKPASS"].split(":")
        with socket.create_connection(("127.0.0.1", int(port))) as stranger:
            stranger.sendall(b'{"token": "guess", "prompt": "Password:", "kind": ""}\n')
            words = [*MAIN, "a & b\x1b[2J's password: "]
            program = subprocess.Popen(words, env=os.environ | relay.variables, stdout=subprocess.PIPE)
            wait_until(relay.pass_on_a_question)
        assert program.communicate()[0] == b"sesame\n"
    assert asked == [("a & b[2J's password:", True)]
