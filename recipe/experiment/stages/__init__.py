"""One module for each stage, named as the stage is."""
