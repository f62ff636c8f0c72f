"""All that a person looks at: figures, the report, and text for the terminal."""
