"""The command line: one thin module for each command.

A command's module has three parts. Its docstring opens `simlab COMMAND --help`.
`configure(parser)` declares its arguments, each with a help text that stands alone.
`execute(arguments)` runs it and returns the exit code; it imports what it needs only then, so that
`--help` does not wait for NumPy. `arguments.command` is the whole command line, for the record.
"""
