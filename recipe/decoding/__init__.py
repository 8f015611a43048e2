"""From scores to words: one path for a file, a batch and a stream."""
