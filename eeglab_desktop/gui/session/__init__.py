"""The Session tab: the plan, its editor, the equipment and the running session. Start with `tab`."""
