mqtt:
  host: broker.invalid
  user: pi
  password: "0123 #x"
  topic_prefix: home/garage
  status_topic: state
  ha_discovery:
    enabled: yes
    name: Garage

gpio_modules:
  - name: relays
    module: pcf8574
    i2c_bus_num: 1
    chip_addr: 0x20
  - name: contacts
    module: mcp23017
    chip_addr: 0x21
  - name: pi
    module: raspberrypi

sensor_modules:
  - name: air
    module: bme280
    i2c_bus_num: 1
    chip_addr: 0x76
  - name: adc
    module: ads1x15
    type: ADS1115
    pins: [0, 2]
    gain: 2
  - name: solar
    module: ina219
    chip_addr: 0x40
    shunt_ohms: 0.05

digital_outputs:
  - name: pump
    module: relays
    pin: 0
    inverted: yes
    initial: high
    ha_discovery:
      name: Gießpumpe
      icon: mdi:pump
  - name: door
    module: relays
    pin: 1
    inverted: true
    timed_set_ms: 500
  - name: lamp
    module: contacts
    pin: 8
    initial: high
    ha_discovery:
      component: light
  - name: buzzer
    module: pi
    pin: 17

digital_inputs:
  - name: window
    module: contacts
    pin: 2
    pullup: yes
    inverted: yes
    poll_interval: 0.05
    ha_discovery:
      device_class: window
      off_delay: 5

sensor_inputs:
  - name: pressure
    module: air
    type: pressure
    digits: 1
    ha_discovery:
      device_class: atmospheric_pressure
      unit_of_measurement: hPa
  - name: soil
    module: adc
    pin: 2
    digits: 0
  - name: drop
    module: solar
    type: shunt_voltage
    interval: 10
