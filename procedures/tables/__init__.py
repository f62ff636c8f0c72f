"""The one reader for users' tables: `reading` gives `Data` from data files, and `table` the columns of any file."""
