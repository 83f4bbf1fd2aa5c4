# The demo's house. Simulators stand in for all of it, so no port or host here is ever opened.
adapters:
  cellar:
    type: daubach_rs232
    port: simulated-cellar
    raw_i2c: true
    entities:
      door: {type: binary_sensor, channel: in0, device_class: door, invert: true}
      pump: {type: switch, channel: out0, restore: off, max_on: 20min}
      mains: {type: switch, channel: relay, restore: on}
      meter: {type: counter, channel: counter1, scale: 0.001, unit: kWh, device_class: energy,
              initial: 4711.5, rate: true, interval: 2s}
  hall:
    type: horter_usb
    port: simulated-hall
    entities: {}
  garden:
    type: pclink_smart_io
    port: simulated-garden
    entities:
      soil: {type: sensor, channel: a0, calibration: [[1.2, 100], [3.0, 0]], unit: "%", device_class: moisture}
      sprinkler: {type: valve, channel: dio0, device_class: water}
      water: {type: counter, channel: counter0, scale: 0.25, unit: L, device_class: water, interval: 1s}
      lanterns: {type: light, channel: dac, restore: off}
  garage:
    type: coptonix_rs485
    port: simulated-garage
    entities:
      door: {type: binary_sensor, channel: io1, device_class: garage_door, invert: true}
      opener: {type: button, channel: io2, invert: true}
  attic:
    type: coptonix_lan
    host: simulated-attic.invalid
    entities:
      alert: {type: event, channel: irq}

devices:
  tank:
    type: pcf8591
    adapter: cellar
    address: 0x48
    entities:
      level: {type: sensor, channel: ain0, scale: 20, unit: "%"}
      mixer: {type: number, channel: aout, restore: off}
  living:
    type: mcp23017
    adapter: hall
    address: 0x20
    area: Living room
    entities:
      wall_switch: {type: event, channel: a0, invert: true, pullup: true, toggles: living/lamp}
      lamp: {type: light, channel: b0}
      blind: {type: cover, open_channel: b1, close_channel: b2, travel_time: 8s, tilt_time: 1s,
              device_class: blind}
      dimmer_switch:
        type: event
        channel: a1
        invert: true
        pullup: true
        dims: leds/strip
        actions:
          double_press: {living/lamp: "OFF", leds/strip: "OFF", living/blind: CLOSE}
      stairs: {type: light, channel: b3, impulse: 200ms, feedback: living/stairs_lit}
      stairs_lit: {type: binary_sensor, channel: a2, invert: true, pullup: true, internal: true}
      gate: {type: cover, channel: b4, impulse: 500ms, closed_sensor: living/gate_shut, travel_time: 6s,
             device_class: gate}
      gate_shut: {type: binary_sensor, channel: a3, invert: true, pullup: true, internal: true}
      heating: {type: thermostat, channel: b5, sensor: climate/temperature, target: 21.5}
  leds:
    type: pca9685
    adapter: hall
    address: 0x40
    entities:
      strip: {type: light, red_channel: led0, green_channel: led1, blue_channel: led2, gamma: 2.2, fade: 500ms}
  climate:
    type: bme280
    adapter: hall
    address: 0x76
    entities:
      temperature: {type: sensor, channel: temperature, interval: 2s}
      humidity: {type: sensor, channel: humidity, interval: 2s}
  windows:
    type: pcf8574
    adapter: attic
    address: 0x20
    interrupt: true
    entities:
      skylight: {type: binary_sensor, channel: p0, device_class: window, invert: true}
  boiler:
    type: ds2482
    adapter: attic
    address: 0x18
    probes: {flow: 28-00000bbb9b13}
    entities:
      flow: {type: sensor, channel: flow, interval: 5s, precision: 1}
