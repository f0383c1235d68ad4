"""A test that passes if a text library holds a line."""

load(":quote.bzl", "quote")

def _contains_test(ctx):
    script = ctx.actions.declare_file(ctx.label.name + ".sh")
    line, text = quote(ctx.attr.line), quote(ctx.file.text.short_path)
    ctx.actions.write(
        script,
        "#!/bin/sh\ngrep -qxF {0} {1} || {{ echo no line {0} in {1}; exit 1; }}\n".format(line, text),
        is_executable = True,
    )
    return DefaultInfo(executable = script, runfiles = ctx.runfiles([ctx.file.text]))

contains_test = rule(
    implementation = _contains_test,
    test = True,
    attrs = {
        "text": attr.label(allow_single_file = True, mandatory = True),
        "line": attr.string(mandatory = True),
    },
)
