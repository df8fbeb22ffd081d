"""A station as a state machine: no clock, journal or broker."""
