"""Experiments: run every combination that a plan names, and store each as a trial."""
