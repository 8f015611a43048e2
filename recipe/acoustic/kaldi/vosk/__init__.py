"""A small Vosk model has no tree and no lexicon. Its HCLr.fst holds what they say, and they are read back from it."""
