"""Kaldi's model folders, as they are trained or downloaded."""

from recipe.acoustic.kaldi.folder.model import open_model

__all__ = ["open_model"]
