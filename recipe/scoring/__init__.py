"""Error rates, their intervals, and detection rates."""
