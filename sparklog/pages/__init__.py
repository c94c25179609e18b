"""HTML pages: `model` describes one, `render` writes it, `run` and `study` build ours."""
