"""The engine that drives Kaldi's binaries."""
