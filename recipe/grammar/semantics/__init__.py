"""Matching a sentence, and what its tags make of it."""
