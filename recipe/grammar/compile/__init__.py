"""From the rule tree to G."""
