"""What computes features, builds HCLG and searches it."""
