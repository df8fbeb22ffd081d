"""Thread geometry, tolerances, methods and statistics. Pure: no port, clock or broker."""
