"""Text read aloud: the miscue-tolerant G, its baselines, tagging, simulation and fluency."""
