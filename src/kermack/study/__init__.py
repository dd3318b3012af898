"""The study file, the plan of jobs that it implies, and the step that each job runs."""
