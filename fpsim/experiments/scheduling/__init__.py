"""Which trials run next, where they run, and how a stopped run goes on."""
