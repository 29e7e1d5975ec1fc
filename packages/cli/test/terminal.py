"""Usage: terminal.py COMMAND [AWAITED TYPED]...

Runs a command on a pseudo-terminal, and prints its exit status, the screen and the state of echo as JSON.
"""

import json
import os
import pty
import signal
import sys
import termios

command, *dialogue = sys.argv[1:]
pid, terminal = pty.fork()
if pid == 0:
    os.execvp("bash", ["bash", "-c", command])

signal.signal(signal.SIGALRM, lambda *_: os.killpg(pid, signal.SIGKILL))
signal.alarm(60)
screen = b""
seen = 0
while True:
    try:
        piece = os.read(terminal, 65536)
    except OSError:
        break
    if not piece:
        break
    screen += piece
    while dialogue and (at := screen.find(os.fsencode(dialogue[0]), seen)) >= 0:
        seen = at + len(dialogue.pop(0))
        os.write(terminal, os.fsencode(dialogue.pop(0)))

echo = bool(termios.tcgetattr(terminal)[3] & termios.ECHO)
status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
print(json.dumps({"status": status, "screen": screen.decode(errors="replace"), "echo": echo}))
