"""The PC-Link USB Smart I/O's packets: start byte, count, command, parameters and LRC."""

from enum import IntEnum

START_BYTE = 0x58
LARGEST_COUNT = 33
"""In a reply: the command and 32 bytes of data."""
ACK = b"\xaa"
NACK = b"\xee"
OVERHEAD = 4
"""The bytes of a packet that are not parameters."""


class Command(IntEnum):
    RESET = 0x01
    SET_FUNCTION = 0x10
    GET_FUNCTION = 0x11
    GET_PORT = 0x12
    SET_BIT = 0x13
    GET_BIT = 0x14
    SET_BYTE = 0x15
    GET_BYTE = 0x16
    GET_ADC = 0x17
    SET_BIT_RATE = 0x20
    GET_BIT_RATE = 0x21
    I2C_START = 0x22
    I2C_WRITE = 0x23
    I2C_READ = 0x24
    I2C_STOP = 0x25
    I2C_SEND_PACKET = 0x26
    I2C_GET_PACKET = 0x27
    SET_BAUD_RATE = 0x30
    GET_BAUD_RATE = 0x31
    SEND_UART = 0x32
    GET_UART = 0x33
    SEND_DAC = 0x40
    STOP_COUNTER = 0x50
    START_COUNTER = 0x51
    GET_COUNTER = 0x52
    GET_VERSION = 0xFE
    PING = 0xFF


def encode(command: int, *parameters: int) -> bytes:
    packet = (START_BYTE, len(parameters) + 1, command, *parameters)
    return bytes((*packet, -sum(packet) & 0xFF))


def split(data: bytes) -> tuple[bytes | None, bytes]:
    """The command and parameters of the packet at the front, and the bytes after it.

    None stands for a packet that is not complete yet. Empty bytes stand for damage, and then only one byte
    is consumed, because a packet may begin at the next.
    """
    if data and data[0] != START_BYTE:
        return b"", data[1:]
    if len(data) < 2:
        return None, data
    if not 1 <= data[1] <= LARGEST_COUNT:
        return b"", data[1:]
    end = data[1] + 3
    if len(data) < end:
        return None, data
    if sum(data[:end]) & 0xFF:
        return b"", data[1:]
    return data[2 : end - 1], data[end:]
