"""Studies on real logs that are too slow for a chapter, which reads their results from data/."""
