"""Questions asked of a study or its result: why, what if, and how sure."""
