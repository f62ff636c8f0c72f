"""The key that merges surveys."""

from tests.support import ANCHOVY

_SURVEYS = ANCHOVY | {"observation.indices.second.cv": 0.2}

CASES = [
    (_SURVEYS, {"procedure.merge_surveys": True}),
    (_SURVEYS | {"procedure.merge_surveys": True}, {"procedure.merge_surveys": [0.1, 0.3]}),
]
