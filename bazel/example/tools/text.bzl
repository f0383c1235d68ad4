"""Text libraries: each is its own lines and those of its dependencies, sorted."""

def _text_library(ctx):
    output = ctx.actions.declare_file(ctx.label.name + ".lines")
    inputs = ctx.files.srcs + ctx.files.deps
    ctx.actions.run_shell(
        inputs = inputs,
        outputs = [output],
        arguments = [file.path for file in [output] + inputs],
        command = 'output="$1"; shift; sort -u "$@" > "$output"',
        mnemonic = "SortLines",
    )
    return DefaultInfo(files = depset([output]))

text_library = rule(
    implementation = _text_library,
    attrs = {
        "srcs": attr.label_list(allow_files = True),
        "deps": attr.label_list(),
    },
)
