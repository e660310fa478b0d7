"""The numerical routines that generated modules carry. The linker copies them by name.

So each top-level name is unique in this package, and nothing here imports the rest of fdgen or reads a name that
the problem defines: whatever is particular to a problem comes in as an argument. Records are named tuples, since a
dataclass cannot be made in a module that was loaded without being registered in `sys.modules`.
"""
