"""paho's client, without the cost of MQTT 5's properties on the packets that have none.

For each packet paho builds its tables of properties and reason codes anew, which takes longer than all else
between a command and the wire. These are its private methods, so pyproject.toml names the releases that fit.
"""

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

QOS_BITS, QOS_1, RETAIN = 0b0110, 0b0010, 0b0001
SUCCESS = ReasonCode(PacketTypes.PUBACK)
NO_PROPERTIES = Properties(PacketTypes.PUBACK)  # type: ignore[no-untyped-call]
PLAIN_ACCEPTANCES = (b"", b"\x00", b"\x00\x00", b"\x10", b"\x10\x00")
"""What may follow a PUBACK's number: "success" or "no matching subscribers", and no properties."""


class _Received(MQTTMessage):
    """Without the `info` that only a message on its way out needs, and that holds a costly lock."""

    def __init__(self, number: int, topic: bytes, payload: bytes, retain: bool) -> None:
        self.mid, self._topic, self.payload, self.retain = number, topic, payload, retain
        self.qos, self.properties = 1, None


class LeanClient(Client):
    """It needs `manual_ack_set(True)`. Whatever is unusual or malformed is left to paho."""

    def _handle_publish(self) -> MQTTErrorCode:
        flags, packet = self._in_packet["command"], bytes(self._in_packet["packet"])
        topic_end = 2 + int.from_bytes(packet[:2])
        payload_start = topic_end + 2
        if self._protocol == MQTTProtocolVersion.MQTTv5:
            payload_start += 1
            if packet[topic_end + 2 : payload_start] != b"\0":
                return super()._handle_publish()
        number = int.from_bytes(packet[topic_end : topic_end + 2])
        if flags & QOS_BITS != QOS_1 or topic_end == 2 or len(packet) < payload_start or not number:
            return super()._handle_publish()
        message = _Received(number, packet[2:topic_end], packet[payload_start:], bool(flags & RETAIN))
        if self._on_message:
            self._on_message(self, None, message)
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _handle_pubackcomp(self, cmd: str) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        number = int.from_bytes(packet[:2])
        is_plain = len(packet) > 1 and packet[2:] in PLAIN_ACCEPTANCES
        if is_plain and cmd == "PUBACK" and self._protocol == MQTTProtocolVersion.MQTTv5:
            with self._out_message_mutex:
                if number in self._out_messages:
                    return self._do_on_publish(number, SUCCESS, NO_PROPERTIES)
        return super()._handle_pubackcomp(cmd)  # type: ignore[arg-type]
