"""Case files: TOML and units to calls of the public API."""
