"""A bus between two processes on any Linux machine, with no driver or privilege."""

import os
import select
import termios
import tty
from contextlib import ExitStack, suppress
from threading import Thread
from typing import Self

from ecocoast_ros.errors import RunFailed


class PtyRelay:
    """Two pseudo-terminals joined byte for byte, by a thread, while the context lasts. `ends` are specs for Link."""

    ends: tuple[str, str]

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            try:
                first, second = _Terminal(stack), _Terminal(stack)
                stop, stopper = os.pipe()
            except OSError as error:
                raise RunFailed(f"no pseudo-terminal for the loopback bus: {error.strerror}") from None
            stack.callback(os.close, stop)
            stack.callback(os.close, stopper)
            thread = Thread(target=_relay, args=(first, second, stop), name="pty-relay", daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(os.write, stopper, b"x")
            self.ends = (first.spec, second.spec)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()


class _Terminal:
    def __init__(self, stack: ExitStack) -> None:
        # The user's end stays open here too, or ours would report errors whenever nobody is connected.
        self.ours, self._users = os.openpty()
        stack.callback(os.close, self.ours)
        stack.callback(os.close, self._users)
        tty.setraw(self._users)
        os.set_blocking(self.ours, False)
        self.spec = f"slcan:{os.ttyname(self._users)}"

    def deliver(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            if os.write(self.ours, data) == len(data):
                return
        # Nobody reads this end. A bus keeps no frames for later either.
        termios.tcflush(self._users, termios.TCIFLUSH)


def _relay(first: _Terminal, second: _Terminal, stop: int) -> None:
    other = {first.ours: second, second.ours: first}
    while stop not in (ready := select.select([*other, stop], [], [])[0]):
        for source in ready:
            with suppress(BlockingIOError):
                other[source].deliver(os.read(source, 4096))
