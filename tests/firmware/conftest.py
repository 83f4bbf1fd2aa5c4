import pytest

from tests.firmware.emulator import EmulatedUno, install


def pytest_sessionstart():
    install()


@pytest.fixture
def real_uno():
    uno = EmulatedUno({})
    yield uno
    uno.close()
