"""The engine that needs only Python wheels."""
