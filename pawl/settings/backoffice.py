"""The back office's look and its log-ins."""

UNFOLD = {"SITE_TITLE": "Pawl", "SITE_HEADER": "Pawl", "SITE_URL": None}

SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True
SIMPLE_HISTORY_HISTORY_ID_USE_UUID = False
# A revert would write a fact without the checks and the replay that a correction gets.
SIMPLE_HISTORY_REVERT_DISABLED = True
