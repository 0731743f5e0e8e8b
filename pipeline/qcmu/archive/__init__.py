"""Revisions, manifests, the lock and approvals."""
