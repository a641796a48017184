"""Speed and memory, behind docs/performance.md."""
