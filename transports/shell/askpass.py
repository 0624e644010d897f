"""The program that ssh starts as its SSH_ASKPASS. It takes ssh's question to Backlit, and prints the answer for ssh.

It also runs as a script of its own, so it imports nothing of Backlit's.
"""

import json
import os
import socket
import sys

VARIABLE = "BACKLIT_ASKPASS"
"""It holds the port on which Backlit waits, and a token by which Backlit knows its own ssh."""


def main(prompt: str) -> int:
    port, _, token = os.environ[VARIABLE].partition(":")
    request = {"token": token, "prompt": prompt, "kind": os.environ.get("SSH_ASKPASS_PROMPT", "")}
    try:
        with socket.create_connection(("127.0.0.1", int(port))) as link, link.makefile("rb") as replies:
            link.sendall(json.dumps(request).encode() + b"\n")
            answer = replies.readline()
    except OSError:
        return 1
    sys.stdout.buffer.write(answer)
    return 0 if answer else 1


if __name__ == "__main__":
    sys.exit(main(" ".join(sys.argv[1:])))
