"""Parts with known true sizes. Each works out what an instrument would see from its geometry.

None uses a method's formula, so a test of a method against the truth can fail.
"""
