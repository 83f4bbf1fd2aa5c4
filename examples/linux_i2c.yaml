# A PCF8574 on the pin header of a Raspberry Pi.
mqtt:
  host: localhost

adapters:
  header:
    type: linux_i2c
    bus: 1                  # /dev/i2c-1; the user must be in the i2c group
    # bus: MCP2221          # a USB stick by its name, which i2c2mqtt init lists

devices:
  garage:
    type: pcf8574
    adapter: header
    address: 0x20
    entities:
      door: {type: binary_sensor, channel: p0, device_class: garage_door}
      lamp: {type: switch, channel: p7, invert: true}   # the relay is on when the pin is low
