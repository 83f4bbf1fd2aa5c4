# A Daubach RS-232–I²C adapter with a door contact, a pump and an electricity meter.
mqtt:
  host: localhost

adapters:
  cellar:
    type: daubach_rs232
    port: /dev/ttyUSB0  # a name from /dev/serial/by-id survives replugging
    outputs: 4          # 8 for the variant with four inputs
    watchdog: 20s       # the adapter drops outputs and relay when the bridge has been gone this long
    entities:
      # Inputs are pulled up, so a contact to ground reads ON while it is open.
      door: {type: binary_sensor, channel: in0, device_class: door}
      pump: {type: switch, channel: out0}
      # The safety relay stays open after the adapter has dropped it.
      mains: {type: switch, channel: relay}
      # An S0 output with 1,000 pulses for each kWh, on input 1.
      meter: {type: counter, channel: counter1, scale: 0.001, unit: kWh, device_class: energy}
