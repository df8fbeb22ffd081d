"""The running node: what joins the ports, the stations, the journal and the bus."""
