"""What the tests of the LAN converter share."""

from adapters.coptonix_lan.network import NetConfig
from tests.adapters.rig import Memory, rig

h = bytes.fromhex
IRQ_EVENT = h("04 00 20 09")
MAC = h("00 50 c2 00 00 01")
FACTORY = NetConfig(
    "00:50:c2:00:00:01", False, False, "192.168.1.1", "255.255.255.0", "192.168.1.100", 5000, 3000
)


def lan(protocol, **options):
    with rig("coptonix_lan", protocol=protocol, **options) as made:
        made.firmware.bus.attach(0x50, Memory())
        made.events = []
        made.driver.on_interrupt = lambda: made.events.append("irq")
        made.driver.on_slave_data = made.events.append
        yield made


def instead(packet):
    return lambda frame: [(0, h(packet))]


def starts(prefix):
    return lambda data: data.startswith(h(prefix))
