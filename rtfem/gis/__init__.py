"""Sites from GIS layers. Each module imports its libraries; this one imports nothing."""
