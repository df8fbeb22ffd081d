"""Reading the files that people bring: text in any usual encoding, tables and JSON."""
