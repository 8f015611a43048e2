"""Training a CTC head on a frozen encoder, without Kaldi."""
