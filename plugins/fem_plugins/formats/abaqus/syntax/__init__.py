"""From the bytes of a deck to checked keyword cards, sorted by where they belong."""
