"""From G to HCLG, and graph directories."""
