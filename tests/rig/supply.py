"""A bench supply in the place of the user's shell commands."""

from support import user_commands


def fake_supply(monkeypatch, fitted_board):
    """The commands are off, on, glitch, fail, nothing, and for the bus alone cut and join. Returns those run."""
    ran = []

    def run(command, role):
        ran.append(command)
        board = fitted_board()
        if command == "fail":
            raise user_commands.CommandFailed(f"{role} failed with status 1.")
        if command == "glitch":
            board.set({"bus": "no-answer"})
            board.state.script.append((200, "bus", "ok"))
        elif command in ("cut", "join"):
            board.set({"bus": "no-answer" if command == "cut" else "ok"})
        elif command in ("off", "on"):
            board.set({"vin": 0.0 if command == "off" else 12.0})
        return ""

    monkeypatch.setattr(user_commands, "run_user_command", run)
    return ran
