"""What format 3 adds to format 2: words that are bound to names, and hosts in variants."""
