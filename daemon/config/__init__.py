"""The configuration file: its models, and its loading with every mistake named."""

from pitchline.daemon.config.loading import load_config
from pitchline.daemon.config.models import Config

__all__ = ["Config", "load_config"]
