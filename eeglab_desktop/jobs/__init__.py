"""Long work, and where it runs. Nothing here knows what the work is about.

Start with `per_participant`, the one loop over a study's participants. It keeps finished results in the `cache`, and
hands the rest to `local_processes` or to a dask `cluster`; `work` turns one participant's failure into a result.
`process` is separate: it runs any long function for the window, in a process that can be cancelled.
"""
