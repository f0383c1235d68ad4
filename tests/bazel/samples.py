"""Small Bazel outputs, written as Bazel writes them."""

import json

from google.protobuf.json_format import ParseDict
from google.protobuf.wrappers_pb2 import BytesValue

from lazyci.bazel.read.messages import MESSAGES
from lazyci.core.policy import Policy
from lazyci.runners.replay import replay
from tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "bazel" / "example"
RECORDING = REPOSITORY / "bazel" / "recording"

# label, output, the outputs that it reads, seconds
ACTIONS = [
    ("//lib:lib", "lib.o", [], 1),
    ("//lib:lib", "lib.a", ["lib.o"], 2),
    ("//app:app", "app", ["lib.a"], 4),
    ("//app:app_test", "test.log", ["app"], 8),
    ("@@zlib+//:z", "z.a", [], 16),
]


def aquery(actions=ACTIONS):
    labels = list(dict.fromkeys(label for label, *_ in actions))
    files = {name: id for id, name in enumerate(dict.fromkeys(["source.c", *(a[1] for a in actions)]), 1)}
    return {
        "artifacts": [{"id": id, "pathFragmentId": id + 1} for id in files.values()],
        "actions": [
            {
                "targetId": labels.index(label) + 1,
                "mnemonic": "Make",
                "inputDepSetIds": [number],
                "outputIds": [files[output]],
                "primaryOutputId": files[output],
            }
            for number, (label, output, _, _) in enumerate(actions, 1)
        ],
        "targets": [
            {"id": id, "label": label, "ruleClassId": 2 if label.endswith("_test") else 1}
            for id, label in enumerate(labels, 1)
        ],
        "depSetOfFiles": [
            {"id": number, "directArtifactIds": [1, *(files[name] for name in inputs)]}
            for number, (_, _, inputs, _) in enumerate(actions, 1)
        ],
        "ruleClasses": [{"id": 1, "name": "cc_library"}, {"id": 2, "name": "cc_test"}],
        "pathFragments": [
            {"id": 1, "label": "out"},
            *({"id": id + 1, "label": name, "parentId": 1} for name, id in files.items()),
        ],
    }


def profile(actions=ACTIONS):
    events = [
        {
            "cat": "action processing",
            "dur": seconds * 10**6,
            "out": f"out/{output}",
            "args": {"target": label},
        }
        for label, output, _, seconds in actions
    ]
    return {"otherData": {}, "traceEvents": events}


def rule(label, *inputs, kind="cc_library", **attributes):
    listed = [{"name": name, "stringListValue": values} for name, values in attributes.items()]
    return {
        "type": "RULE",
        "rule": {"name": label, "ruleClass": kind, "attribute": listed, "ruleInput": inputs},
    }


def as_json(*values, between="\n"):
    return between.join(map(json.dumps, values)).encode()


def as_proto(kind, value):
    message = ParseDict(json.loads(json.dumps(value)), MESSAGES[kind](), ignore_unknown_fields=True)
    return message.SerializeToString()


def with_length(data):
    return BytesValue(value=data).SerializeToString()[1:] or b"\0"  # less the field's tag


def write_recording(folder, actions=ACTIONS, **files):
    folder.mkdir(exist_ok=True)
    (folder / "aquery.json").write_bytes(as_json(aquery(actions)))
    (folder / "profile.json").write_bytes(as_json(profile(actions)))
    for name, data in files.items():
        (folder / name.replace("_", ".")).write_bytes(data)
    return folder


def bill(recording, goal, policy="lazy"):
    return replay(recording.program, goal, Policy.named(policy)).bill.cpu


def paid(recording, goal):
    return set(replay(recording.program, goal).payments)
