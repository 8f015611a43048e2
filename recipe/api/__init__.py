"""The Recognizer and the Assessor: a model, loaded once, that serves many recordings."""
