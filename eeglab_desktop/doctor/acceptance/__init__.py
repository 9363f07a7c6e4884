"""The acceptance test with which a lab proves its headset, sound, trigger and disk. Start with `running`."""
