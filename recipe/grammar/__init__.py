"""Grammars: one rule tree, a parser for each format, G, matching and semantics."""
