import pytest

from tests.devices.sensors import answer_with, sensor


def test_the_data_sheets_example():
    bench = sensor("bh1750")
    answer_with(bench, "83 90")
    assert bench.poll()["illuminance"] == pytest.approx(28067, abs=0.5)


@pytest.mark.parametrize(("lux", "shown"), [(0, 0), (54_000, 54_000), (100_000, 100_000), (200_000, 121_556)])
def test_from_darkness_to_full_sun(lux, shown):
    assert sensor("bh1750", illuminance=lux).poll()["illuminance"] == pytest.approx(shown, abs=1)


def test_the_exposure_returns_when_the_sun_has_gone():
    bench = sensor("bh1750", illuminance=100_000)
    bench.poll()
    bench.model.apply("illuminance", 10)
    assert bench.poll() == pytest.approx({"illuminance": 10})
    assert bench.model.time_register == 69
