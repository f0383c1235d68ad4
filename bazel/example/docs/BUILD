genrule(
    name = "glossary_docs",
    srcs = [
        "introduction.md",
        "//words",
    ],
    outs = ["glossary.md"],
    cmd = "cat $(SRCS) > $@",
    visibility = ["//visibility:public"],
)
