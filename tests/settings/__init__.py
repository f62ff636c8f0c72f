"""Each module lists `CASES`: (context, changes), where every change must move some output of the context."""
