"""The Connect tab: the study, the participant, the headset and its set-up. Start with `tab`."""
