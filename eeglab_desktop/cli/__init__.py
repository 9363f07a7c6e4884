"""The commands, which parse arguments and print results. Start with `main`, which lists them all."""
