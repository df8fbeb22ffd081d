"""Serial ports and network connections, behind one small interface: `link.Link`."""
