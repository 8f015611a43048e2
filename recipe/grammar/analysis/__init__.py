"""Checking, measuring and drawing a grammar."""
