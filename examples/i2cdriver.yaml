# An I2CDriver with a sensor and a relay card.
mqtt:
  host: localhost

adapters:
  desk:
    type: i2cdriver
    port: /dev/ttyUSB0  # a name from /dev/serial/by-id survives replugging
    frequency: 400kHz   # or 100kHz
    pullups: 4.7k
    entities:
      supply: {type: sensor, channel: voltage}
      draw: {type: sensor, channel: current}

devices:
  air: {type: sht4x, adapter: desk, address: 0x44}
  relays:
    type: mcp23008
    adapter: desk
    address: 0x20
    entities:
      lamp: {type: switch, channel: p0}
