"""Kaldi's feed-forward nnet3 models, with online i-vectors."""
