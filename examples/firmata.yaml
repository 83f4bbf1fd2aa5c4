# An Arduino Uno or Nano with StandardFirmata, and a sensor on its I²C bus (A4 is SDA, A5 is SCL).
mqtt:
  host: localhost

adapters:
  uno:
    type: firmata
    port: /dev/ttyACM0  # a name from /dev/serial/by-id survives replugging
    pwm: [d9]           # lights on other pins are only switched
    entities:
      door: {type: binary_sensor, channel: d2, pullup: true, device_class: door}  # a contact to GND
      lamp: {type: light, channel: d7}
      strip: {type: light, channel: d9}
      tank: {type: sensor, channel: a0}
      # A reset pulls the pins d2 and up low, so an active-low relay belongs on an analog pin.
      pump: {type: switch, channel: a1, invert: true}

devices:
  air: {type: bme280, adapter: uno, address: 0x76}
