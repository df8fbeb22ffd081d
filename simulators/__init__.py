"""Simulated parts, instruments and operators."""
