"""How long to wait before connecting to the broker again."""

FIRST_DELAY = 0.1
LONGEST_RETRY = 2.0
"""While the broker is away."""
LONGEST_BACK_OFF = 30.0
"""While a rival with our client id keeps taking the connection from us."""
RIVAL_DELAY = 10.0
"""The longest pause of a rival that does not back off."""
RIVAL_DROPS = 5


class Backoff:
    def __init__(self) -> None:
        self.delay = FIRST_DELAY
        self.drops = 0
        """How many connections in a row have ended so soon that a rival may have cut them."""

    def failed(self) -> None:
        """No connection came about."""
        self.delay, self.drops = min(2 * self.delay, LONGEST_RETRY), 0

    def dropped(self, lasted: float) -> None:
        """A rival that backs off as we do is back within twice our own pause."""
        self.drops = self.drops + 1 if lasted < RIVAL_DELAY + 2 * self.delay else 1
        self.delay = FIRST_DELAY if self.drops == 1 else min(2 * self.delay, LONGEST_BACK_OFF)
