"""Experiment files, their stages, and resuming."""
