"""The simulator's tests, with the real firmware in its place."""

import pytest

from tests.adapters.test_firmata import *  # noqa: F403
from tests.faults.test_firmata_house import *  # noqa: F403


@pytest.fixture
def uno(real_uno):
    return real_uno
