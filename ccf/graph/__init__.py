"""Graph files in, results out. Shared by every workload."""
