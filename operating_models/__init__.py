"""The truth: biology, recruitment, fishing and reference points.

Users describe an operating model in the `stock` and `fishery` tables of an experiment, so nothing here is promised.
"""

__all__: list[str] = []
