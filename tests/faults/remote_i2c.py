"""Lets a daemon in a process of its own reach the stand-in for /dev/i2c-N, so that it can be killed too.

Run as a program, this is the command line with a Unix socket in the place of the device file.
"""

import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from multiprocessing.connection import Client, Listener
from pathlib import Path

from adapters.linux_i2c.device_link import DeviceLink
from adapters.simulated.linux_i2c import OpenFile, StandInDevice

PROGRAM = [sys.executable, "-P", __file__]


@contextmanager
def served(port):
    """Put a `DevicePort` on a socket, to which its `settings` then lead."""

    def accept():
        while (connection := listener.accept()) and running:
            threading.Thread(target=_answer, args=(port, connection), daemon=True).start()

    with tempfile.TemporaryDirectory() as folder, Listener(str(Path(folder, "i2c"))) as listener:
        port.path, running = listener.address, True
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield
        finally:
            running = False
            with Client(listener.address):
                thread.join()


def _answer(port, connection):
    file = OpenFile(port)
    with connection, suppress(EOFError, ConnectionError):
        while True:
            question = connection.recv()
            try:
                answer = file.ask(*question)
            except OSError as error:
                answer = error
            connection.send(answer)
    file.ask("close")  # as the kernel does for a process that was killed


class _RemoteFile:
    def __init__(self, path):
        self._connection = Client(path)

    def ask(self, question, argument=None):
        self._connection.send((question, argument))
        answer = self._connection.recv()
        if question == "close" or (question == "open" and isinstance(answer, OSError)):
            self._connection.close()
        if isinstance(answer, OSError):
            raise answer
        return answer


def main():
    from bridge import cli

    DeviceLink._open_device = lambda link: StandInDevice(link.name, _RemoteFile(link.name))
    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
