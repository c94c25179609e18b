"""Decides which trial, iteration and phase each job and each stretch of driver time is in."""
