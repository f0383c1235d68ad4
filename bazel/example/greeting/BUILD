load("//tools:check.bzl", "contains_test")
load("//tools:text.bzl", "text_library")

package(default_visibility = ["//visibility:public"])

text_library(
    name = "greeting",
    srcs = ["phrases.txt"],
    deps = ["//words"],
)

contains_test(
    name = "greeting_test",
    line = "good morning",
    text = ":greeting",
)

# Wildcards leave it out, but the suite below names it.
contains_test(
    name = "evening_test",
    line = "good evening",
    tags = ["manual"],
    text = ":greeting",
)

# It fails, and runs only when it is named.
contains_test(
    name = "unfinished_test",
    line = "good night",
    tags = ["manual"],
    text = ":greeting",
)

test_suite(
    name = "suite",
    tests = [
        ":evening_test",
        ":greeting_test",
    ],
)
