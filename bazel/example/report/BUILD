load("//tools:check.bzl", "contains_test")

package(default_visibility = ["//visibility:public"])

genrule(
    name = "report",
    srcs = ["numbers.txt"],
    outs = ["total.txt"],
    cmd = "awk '{ total += $$1 } END { print total }' $< > $@",
)

contains_test(
    name = "report_test",
    line = "6",
    text = "total.txt",
)

# Wildcards skip it on other systems; naming it there is an error.
contains_test(
    name = "windows_test",
    line = "6",
    target_compatible_with = ["@platforms//os:windows"],
    text = "total.txt",
)
