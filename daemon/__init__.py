"""The daemon and its command line. Its interface is the commands, the configuration and MQTT."""

__all__: list[str] = []
