"""MQTT: reaching the broker, one connection to it, and the thread that keeps one alive."""
