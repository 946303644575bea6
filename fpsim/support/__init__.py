"""What every layer shares: files, text, threads, logging, clusters, plugins and numeric helpers."""
