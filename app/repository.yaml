name: i2c2mqtt
