"""From a study to arrays."""
