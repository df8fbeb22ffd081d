"""Instruments: a sensor behind a wire dialect, on a pty or a loopback port."""
