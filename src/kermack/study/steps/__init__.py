"""One function for each kind of job. Each module imports only what its jobs need."""
