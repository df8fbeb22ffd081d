"""Measures simulated parts while it kills the daemon, the worker and the broker, then audits."""
