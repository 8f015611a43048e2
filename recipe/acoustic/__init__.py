"""Acoustic models: tree, transitions, features and scores."""
