"""Reading the notation of a book into SymPy expressions."""
