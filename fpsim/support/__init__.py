"""Plumbing that every layer shares: files, text, threads, logging, clusters and plugins."""
