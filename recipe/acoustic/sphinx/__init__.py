"""The `en-us` model of the pocketsphinx wheel, as a Kaldi tree and transition model with a NumPy scorer."""
