"""Example configurations, which `pitchline demo` runs by name."""
