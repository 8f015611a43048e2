"""A frozen Whisper encoder with a small head that was trained with CTC."""
