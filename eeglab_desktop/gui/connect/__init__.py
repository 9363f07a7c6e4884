"""The Connect tab: the start page, the participant, the headset and its set-up. Start with `tab`."""
