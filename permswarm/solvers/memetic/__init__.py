"""The memetic swarm: particles that move toward guides and improve by local search."""
