"""What `judge` and `study` take from a terminal and write to it."""
