"""The register in the API, and the views that every endpoint extends. `common.api` says how to add one."""
