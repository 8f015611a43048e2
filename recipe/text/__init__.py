"""Users' text: encodings, tables and written forms."""
