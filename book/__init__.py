"""The notebooks and the manual as one static site. `make book` builds it."""
