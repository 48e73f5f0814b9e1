"""The binary formats: a module each, with `recognises(file, head)` and `load(file)`."""
