"""Link threads, nodes, polls and outputs. It knows neither MQTT nor Home Assistant."""
