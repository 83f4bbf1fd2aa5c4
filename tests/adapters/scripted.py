"""For a manual's example frames: a driver whose peer is a script, and a simulator without a port."""

from adapters.links.link import Link


class ScriptedLink(Link):
    """Passes each request to `answer`, and delivers the pieces that it returns. It never waits."""

    def __init__(self, answer):
        super().__init__("script")
        self.answer = answer
        self.sent = []
        self._pieces = []
        self.open()

    def _open(self):
        pass

    def _close(self):
        pass

    def _send(self, data):
        self.sent.append(data)
        self._pieces += self.answer(data)

    def _receive(self, timeout):
        return self._pieces.pop(0) if self._pieces else b""


def frames_from(firmware, *pieces):
    """What the firmware sends when it receives the pieces."""
    frames = []
    firmware.send = frames.append
    for piece in pieces:
        firmware.receive(piece)
    return frames


def bytewise(data):
    return [bytes([byte]) for byte in data]
