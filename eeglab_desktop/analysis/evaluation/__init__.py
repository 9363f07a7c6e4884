"""One method over a whole study."""
