"""Training acoustic models with Kaldi: a sequence of GMMs, and optionally a chain TDNN-F on their alignments."""
