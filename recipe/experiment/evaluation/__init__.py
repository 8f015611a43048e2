"""Tuning, and the tables that are made from decodes."""
