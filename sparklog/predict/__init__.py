"""Replays a run's tasks on another number of cores."""
