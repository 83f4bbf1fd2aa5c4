"""The LAN converter's memory and network settings."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import adapters
from adapters import NoReply, Refused
from adapters.coptonix_lan.network import NetConfig
from adapters.simulated import faults
from tests.adapters.lan import FACTORY, MAC, h, instead, starts

# Memory


def test_memory_of_any_length_is_split_at_pages(either):
    data = bytes(index % 251 for index in range(1500))
    either.driver.write_memory(0x11E, data)
    assert either.firmware.memory[0x11D : 0x11F + 1500] == b"\xff" + data + b"\xff"
    assert either.firmware.eeprom_writes == 1 + 47
    assert either.driver.read_memory(0, 0x2000) == either.firmware.memory


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("write_memory", (0xFF, b"ab"), "read-only"),
        ("write_memory", (0x1FE0, bytes(33)), "do not fit"),
        ("read_memory", (0x1FFF, 2), "do not fit"),
        ("read_memory_block", (0, 1025), "1 to 1024"),
        ("write_memory_32bit", (0x11E, 1), "1 to 2 bytes"),
        ("write_memory_8bit", (0x100, 256), "8 bits"),
        ("write_slave_buffer", (b"",), "1 to 1024"),
        ("set_clock", (29, 300), "30 to 60000"),
        ("write", (0, b"\6"), "general call"),
    ],
)
def test_what_the_converter_cannot_do_is_refused_before_anything_is_sent(tcp, method, arguments, message):
    tcp.port.requests.clear()
    with pytest.raises(Refused, match=message):
        getattr(tcp.driver, method)(*arguments)
    assert not tcp.port.requests


def test_write_protection_is_reported(tcp):
    tcp.driver.set_memory_protection(True)
    assert tcp.driver.get_memory_protection() is True
    with pytest.raises(Refused, match="write protection"):
        tcp.driver.write_memory(0x100, b"x")
    assert (tcp.firmware.memory[0x100], tcp.firmware.mode) == (0xFF, 1)


# Network settings


def test_only_the_named_settings_change_before_the_restart(either):
    wanted = either.driver.change_network(ip="192.0.2.7", tcp_port="5001", dhcp="yes")
    assert wanted == FACTORY._replace(ip="192.0.2.7", tcp_port=5001, dhcp=True)
    [network] = either.firmware.restarts
    assert (network["ip"], network["tcp_port"], either.firmware.dhcp) == (h("070200c0"), h("8913"), 1)
    assert either.firmware.eeprom_writes == 3
    assert not either.driver.link.is_open


@pytest.mark.parametrize(
    "change",
    [
        {"ip": "192.0.2.256"},
        {"ip": "0.0.0.0"},
        {"gateway": "192.0.02.1"},
        {"subnet_mask": "255.0.255.0"},
        {"mac": "01:00:5e:00:00:01"},
        {"mac": "nonsense"},
        {"tcp_port": 0},
        {"gatway": "192.0.2.1"},
    ],
    ids=str,
)
def test_one_wrong_setting_stops_the_whole_change(tcp, change):
    with pytest.raises(Refused, match=next(iter(change))):
        tcp.driver.change_network(udp_port=3001, **change)
    assert (tcp.firmware.eeprom_writes, tcp.firmware.mode) == (0, 1)


@given(st.sampled_from(NetConfig._fields), st.text(max_size=20) | st.text("0123456789.:a", max_size=17))
def test_a_setting_is_refused_or_stable(name, text):
    with suppress(Refused):
        changed = FACTORY.changed(**{name: text})
        assert changed.changed(**changed._asdict()) == changed


@pytest.mark.parametrize(
    ("packet", "fault", "error"),
    [
        ("0600 0000 03", faults.lose(), NoReply),
        ("0900 1004", faults.lose(), NoReply),
        ("0900 1004", instead("0900 1004 00 00000000"), Refused),
    ],
)
def test_the_converter_is_a_master_again_after_a_failed_change(either, packet, fault, error):
    either.port.spoil_reply(fault, starts(packet))
    with pytest.raises(error):
        either.driver.change_network(ip="192.0.2.7")
    assert (either.firmware.mode, either.firmware.restarts) == (1, [])


def test_the_converter_is_a_master_again_after_the_connection_broke_in_prog_mode(tcp):
    with pytest.raises(adapters.LinkLost), tcp.driver.programming():
        tcp.port.unplug()
        tcp.port.plug()
        tcp.driver.set_ip("192.0.2.7")
    assert tcp.firmware.mode == 1


def test_a_factory_reset_keeps_the_mac(either):
    either.driver.set_ip("192.0.2.7")
    either.driver.set_frequency(400_000)
    either.driver.save_settings()
    either.port.spoil_request(faults.lose(), starts("1003"))
    either.driver.factory_reset()
    [network] = either.firmware.restarts
    assert (network["mac"], network["ip"]) == (MAC, h("6401a8c0"))
    assert either.firmware.saved == (1, 0, (300, 300))


def test_a_factory_reset_lasts_and_turns_dhcp_off(tcp):
    tcp.firmware.saved, tcp.firmware.dhcp = (2, 0x84, (75, 75)), 1
    tcp.driver.factory_reset()
    tcp.firmware.power_cycle()
    assert (tcp.firmware.mode, tcp.firmware.clock, tcp.firmware.dhcp) == (1, (300, 300), 0)


def test_the_mac_is_put_back_even_if_the_reset_seemed_to_fail(udp):
    udp.port.spoil_reply(faults.lose(), starts("0400 1007"))
    with pytest.raises(NoReply):
        udp.driver.factory_reset()
    assert (udp.firmware.network["mac"], udp.firmware.mode, udp.firmware.restarts) == (MAC, 1, [])


def test_a_mac_that_cannot_be_put_back_is_named_and_nothing_restarts(tcp):
    tcp.port.spoil_reply(instead("0b00 1003 00 000000000000"), starts("0b00 1003"))
    with pytest.raises(Refused, match="00:50:c2:00:00:01"):
        tcp.driver.factory_reset()
    assert (tcp.firmware.mode, tcp.firmware.restarts) == (1, [])


def test_prog_mode_is_never_saved(tcp):
    with tcp.driver.programming(), pytest.raises(Refused, match="PROG"):
        tcp.driver.save_settings()
    assert tcp.firmware.eeprom_writes == 0
