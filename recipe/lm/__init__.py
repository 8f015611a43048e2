"""Sources of G that are no grammar: word loops and n-grams."""
