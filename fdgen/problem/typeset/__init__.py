"""Writing expressions in the notation of a book, as text, LaTeX and MathML."""
