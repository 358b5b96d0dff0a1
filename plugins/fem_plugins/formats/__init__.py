"""Files that Keta reads and writes."""
