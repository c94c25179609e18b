"""An index of all stored runs, with a page for each."""
