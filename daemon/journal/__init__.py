"""The node's SQLite journal: what must survive a crash, and the history of results."""
