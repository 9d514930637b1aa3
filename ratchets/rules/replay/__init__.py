"""The replay: from a site's facts to its SOQ history, its ratchets and their charges."""
