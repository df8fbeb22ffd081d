"""Ports, protocol codecs and Modbus."""

from pitchline.adapters.events import Event, Health, Reading, Sample, Scan, Withdrawal
from pitchline.adapters.settings import ChannelSettings, InstrumentSettings
from pitchline.adapters.sharing import check_ports

__all__ = [
    "ChannelSettings",
    "Event",
    "Health",
    "InstrumentSettings",
    "Reading",
    "Sample",
    "Scan",
    "Withdrawal",
    "check_ports",
]
