"""The Calibrate tab: trials, settings and a model's result. Start with `tab`."""
