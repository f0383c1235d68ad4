"""Every limit on input. Each lies well above real use; past it lazyci refuses quickly, with exit code 2."""

MIB = 1024 * 1024

# Files
TEXT_FILE_BYTES = 32 * MIB  # a file that people write
DATA_FILE_BYTES = 1024 * MIB  # a file that a tool writes, once unpacked

# YAML
YAML_DEPTH = 100  # levels of nesting, with aliases expanded
YAML_VALUES = 2_000_000  # values in one file, with aliases expanded
YAML_ALIAS_VALUES = 1_000_000  # of those, the ones that aliases add

# Matrices and patterns
MATRIX_CELLS = 256  # cells of one job, as on GitHub
MATRIX_COMBINATIONS = 65_536  # combinations before `exclude` thins them
GLOB_LENGTH = 1024
GLOB_ALTERNATIVES = 1024  # patterns that the braces of one pattern expand to

# Expressions
EXPRESSION_LENGTH = 21_000  # characters, as on GitHub
EXPRESSION_DEPTH = 50  # as on GitHub
EXPRESSION_TEXT = 16 * MIB  # characters that one function may return
JSON_DEPTH = 100  # levels of nesting in fromJSON and toJSON
