"""A transfer as the argument of an ioctl: I2C_RDWR, or I2C_SMBUS on a controller that has only that.

The numbers are those of the kernel's uapi/linux/i2c.h and i2c-dev.h.
"""

from typing import NamedTuple

I2C_SLAVE, I2C_RDWR, I2C_SMBUS = 0x0703, 0x0707, 0x0720
I2C_FUNC_I2C = I2C_M_RD = 0x0001
QUICK, BYTE, BYTE_DATA, WORD_DATA, PROC_CALL, I2C_BLOCK_DATA = 0, 1, 2, 3, 4, 8
BLOCK_MAX = 32


class Protocol(NamedTuple):
    """An SMBus transfer that puts the same bytes on the wire as a plain one of these lengths."""

    size: int
    function: int
    """Its bit in I2C_FUNCS."""
    writes: range
    reads: range


def _just(count: int) -> range:
    return range(count, count + 1)


PROTOCOLS = (
    Protocol(QUICK, 0x0001_0000, _just(0), _just(0)),
    Protocol(BYTE, 0x0002_0000, _just(0), _just(1)),
    Protocol(BYTE, 0x0004_0000, _just(1), _just(0)),
    Protocol(BYTE_DATA, 0x0008_0000, _just(1), _just(1)),
    Protocol(BYTE_DATA, 0x0010_0000, _just(2), _just(0)),
    Protocol(WORD_DATA, 0x0020_0000, _just(1), _just(2)),
    Protocol(WORD_DATA, 0x0040_0000, _just(3), _just(0)),
    Protocol(PROC_CALL, 0x0080_0000, _just(3), _just(2)),
    Protocol(I2C_BLOCK_DATA, 0x0400_0000, _just(1), range(1, BLOCK_MAX + 1)),
    Protocol(I2C_BLOCK_DATA, 0x0800_0000, range(2, BLOCK_MAX + 2), _just(0)),
)


def offered(functions: int) -> list[Protocol]:
    return [protocol for protocol in PROTOCOLS if functions & protocol.function]


def protocol_for(functions: int, write: int, read: int) -> Protocol | None:
    return next((one for one in offered(functions) if write in one.writes and read in one.reads), None)


def plain_call(address: int, write: bytes, read: int) -> tuple[object, int, memoryview]:
    """The argument of I2C_RDWR, its number of messages, and where the reply will be. It can be used again."""
    import ctypes

    from smbus2.smbus2 import i2c_msg, i2c_rdwr_ioctl_data

    reply = ctypes.create_string_buffer(read)
    messages = [i2c_msg.write(address, write)] if write or not read else []
    messages += [i2c_msg(addr=address, flags=I2C_M_RD, len=read, buf=reply)] if read else []
    call = i2c_rdwr_ioctl_data(msgs=(i2c_msg * len(messages))(*messages), nmsgs=len(messages))
    return call, len(messages), memoryview(reply)


def smbus_call(protocol: Protocol, write: bytes, read: int) -> tuple[object, memoryview]:
    """The argument of I2C_SMBUS, and where the reply will be. A word is in the wire's order on a PC or Pi."""
    from smbus2.smbus2 import i2c_smbus_ioctl_data

    reading = read > 0 and protocol.size != PROC_CALL
    call = i2c_smbus_ioctl_data.create(int(reading), write[0] if write else 0, protocol.size)
    data = memoryview(call.data.contents).cast("B")
    if protocol.size == I2C_BLOCK_DATA:
        data[0], data = read or len(write) - 1, data[1:]
    data[: len(write[1:])] = write[1:]
    return call, data[:read]
