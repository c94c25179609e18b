"""What every workload needs of Spark: a session, caches, counts, and marks for sparklog."""
