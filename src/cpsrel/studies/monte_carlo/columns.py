"""Names in the stored rows."""

from cpsrel.status import Status

MEANS = ("mean", "mean_ahead")
"""The failures expected by the end of observation, and by the horizon beyond it."""
CRITERIA = ("aic", "bic")
SIDES = ("lower", "upper")
STATUSES = [status.value for status in Status]
