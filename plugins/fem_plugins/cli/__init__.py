"""The `keta` command and its subcommands."""
