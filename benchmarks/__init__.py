"""Speed, memory and coverage, measured against peers in the same run. See docs/performance.md."""
