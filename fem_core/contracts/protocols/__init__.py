"""The optional parts of the element contract. Each class holds the neutral defaults of one."""
