from ratchets.admin import replay, revisions
