"""Our own study: how often the intervals miss, in a simulated world whose truth is known."""
