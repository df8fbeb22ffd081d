"""Ports, protocol codecs and Modbus."""
