"""A BMP280 that delivers what it cannot have measured, under the real bridge."""

from tests.waiting import until

ATTIC = """
adapters:
  attic: {type: horter_usb, entities: {}}
devices:
  air:
    type: bmp280
    adapter: attic
    address: 0x76
    entities:
      temperature: {type: sensor, channel: temperature, interval: 50ms}
      pressure: {type: sensor, channel: pressure, interval: 50ms}
"""
NO_MEASUREMENTS = [bytes(6), b"\xff" * 6, bytes.fromhex("800000 800000")]


def test_one_bad_reading_is_dropped_and_lasting_ones_take_the_chip_offline(make_bench):
    bench = make_bench(ATTIC)
    chip, lies = bench.parts["air"], []
    truth = chip.reply

    def reply():
        data = truth()
        is_reading = len(data) == 0x100 - 0xF3
        return data[:4] + lies.pop() + data[10:] if lies and is_reading else data

    chip.reply = reply
    bench.start()
    for celsius, lie in enumerate(NO_MEASUREMENTS, 10):
        lies.append(lie)
        until(lambda: not lies, "the bad reading to be read")
        chip.apply("temperature", celsius)
        bench.wait("air/temperature", f"{celsius}.00")
    assert "offline" not in bench.payloads("air/availability")
    lies += [bytes(6)] * 1000
    bench.wait("air/availability", "offline")
    bench.wait_log("temperature reads -140.8")
    assert bench.state("attic/availability") == "online"
    lies.clear()
    bench.wait_online("air")
    assert set(bench.payloads("air/temperature")) == {"21.50", "10.00", "11.00", "12.00"}
    assert {round(float(hpa)) for hpa in bench.payloads("air/pressure")} == {1013}
