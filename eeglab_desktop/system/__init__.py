"""What differs between Windows, macOS and Linux, with one module for each subject.

It imports nothing from the rest of the program. Start with `files` or `sleep`.
"""
