"""The fitting and donor searches that several column methods share."""
