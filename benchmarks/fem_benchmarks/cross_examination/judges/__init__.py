"""Answers that owe nothing to Keta. They read a `Frame`, never a `Model`."""
