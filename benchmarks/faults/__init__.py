"""Polls through the real daemon over faulty wires, and an audit of every published value."""
