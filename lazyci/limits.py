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

# GitLab CI
GITLAB_INCLUDES = 150  # files that one pipeline includes, as on GitLab
GITLAB_NESTING = 11  # levels of `extends` and of `!reference`
GITLAB_CHILD_DEPTH = 2  # child pipelines inside one another, as on GitLab
GITLAB_PARALLEL = 200  # cells of one job, as on GitLab
GITLAB_JOBS = 50_000  # with cells and child pipelines
GITLAB_CONDITION_TOKENS = 1000
GITLAB_CONDITION_DEPTH = 50
GITLAB_VALUE_LENGTH = MIB  # a text, once its variables or inputs are filled in
GITLAB_DOTENV_BYTES = MIB
GITLAB_CACHE_BYTES = 4096 * MIB  # all that `cache` keeps
GITLAB_FETCH_SECONDS = 30

# GitHub workflows
WORKFLOW_DEPTH = 10  # workflows that call workflows, as on GitHub
CALLED_JOBS = 20_000  # jobs and cells that called workflows add
ACTION_DEPTH = 10  # composite actions that use composite actions, as on GitHub
STEP_FILE_BYTES = 16 * MIB  # GITHUB_OUTPUT, GITHUB_ENV, GITHUB_PATH and GITHUB_STATE of one step
STEP_SUMMARY_BYTES = MIB  # a larger summary is thrown away, as on GitHub

# Growth of a running lazyci.yaml
EMITTED_JOBS = 10_000  # jobs in one emitted file
EMISSION_DEPTH = 20  # emitted jobs that emit in turn
GENERATOR_ROUNDS = 1000
RETRIES = 100

# Hosted runs on GitHub
COMMENT_CHARACTERS = 65_536
HANDED_VALUES_BYTES = 32 * 1024  # the values of one job; they reach the next runner in one variable
HANDED_PLAN_BYTES = 48 * 1024  # the plan travels in that variable too, and Linux allows it 128 KiB
FETCH_DEPTH = 1000  # commits by which a shallow clone is deepened in search of a merge base
REST_WAIT_SECONDS = 120  # all the waiting for one request, on rate limits and retries

# Studies
POOL_ROWS = 1_000_000  # attempts in one CSV of pools
POOL_CANDIDATES = 10_000  # of one task
STUDY_COUNT = 1000  # runs, changes, orders or products that an option may ask for
RECORDED_COST = 1e100  # of one task or attempt, so that sums stay finite

# The HTML report. Past these it leaves things out, and says so.
PAGE_LOG_BYTES = 256 * 1024  # of one log
PAGE_LOGS_BYTES = 4 * MIB  # of the failed jobs' logs together, and again of all the others
PAGE_PLANNED_JOBS = 100_000  # jobs times goals, in the plans that the goal switch offers
PAGE_FEWEST_PLANS = 10
PAGE_PLANNING_SECONDS = 20  # after which no further plan is begun

# The job cache
CACHE_RECORD_BYTES = 128 * MIB  # the results of one key, as a server sends them; a larger one is a miss
CACHED_LOG_BYTES = 8 * MIB  # of a longer log, the end is kept
