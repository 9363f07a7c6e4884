"""Cleaning by a study's recipe. It is applied on reading, and uses no answers.

Start with `fitting`, which makes the values of `fitted` from `electrodes`, `components` and `rejection`.
"""
