"""A user's equations on the simulation route: from their trees to a kernel, and from that to paths."""
