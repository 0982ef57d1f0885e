"""Running on Ray: the session, the pool of hosts, and the driver that keeps them busy."""
