genrule(
    name = "archive",
    srcs = [
        "//docs:glossary_docs",
        "//greeting",
        "//report",
    ],
    outs = ["release.tar"],
    cmd = "tar -chf $@ $(SRCS)",
)
