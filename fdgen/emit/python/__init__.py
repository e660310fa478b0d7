"""Python source: names, expressions, statements and the breaking of lines."""
