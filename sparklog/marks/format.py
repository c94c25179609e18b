"""The local properties that carry marks. A stored format: see docs/marks.md."""

VERSION = 1
READABLE_VERSIONS = ("1",)

VERSION_KEY = "sparklog.version"
TRIAL_KEY = "sparklog.trial"
TRIAL_ID_KEY = "sparklog.trial.id"
LABEL_PREFIX = "sparklog.label."
PHASE_KEY = "sparklog.phase"
ITERATION_KEY = "sparklog.iteration"
STEP_KEY = "sparklog.step"
MARK_KEY = "sparklog.mark"

PLACE_KEYS = (VERSION_KEY, TRIAL_KEY, TRIAL_ID_KEY, PHASE_KEY, ITERATION_KEY, STEP_KEY)
