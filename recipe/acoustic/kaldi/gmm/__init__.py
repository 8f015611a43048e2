"""Kaldi's diagonal GMMs, with speaker adaptation."""
