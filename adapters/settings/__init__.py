"""An instrument's table in the configuration: its keys, their defaults and their mistakes."""

from pitchline.adapters.settings.channel import ChannelSettings
from pitchline.adapters.settings.instrument import InstrumentSettings

__all__ = ["ChannelSettings", "InstrumentSettings"]
