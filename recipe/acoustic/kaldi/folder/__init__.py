"""Finding the parts of a model in its folder, as it was trained or downloaded."""
