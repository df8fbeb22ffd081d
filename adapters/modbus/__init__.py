"""Modbus: RTU, TCP and RTU over TCP. Only `rtu`, `tcp` and `query` import pymodbus."""
