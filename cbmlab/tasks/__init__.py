"""One module or package for each command. In a package, `task` has the function and `figures` its pictures."""
