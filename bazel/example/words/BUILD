load("//tools:check.bzl", "contains_test")
load("//tools:text.bzl", "text_library")

package(default_visibility = ["//visibility:public"])

text_library(
    name = "words",
    srcs = glob(["*.txt"]),
)

contains_test(
    name = "words_test",
    line = "hello",
    text = ":words",
)
