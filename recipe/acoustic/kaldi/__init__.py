"""Kaldi's own models, GMM and nnet3, in the folders that they come in."""
