"""The public functions, a file each. Only here do the floors meet."""
