"""Sessions with planted faults. `lab` runs one, `kinds` are the faults, and `ledger` judges what is left on disk."""
