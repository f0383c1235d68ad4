"""The protobuf messages of Bazel, cut down to the fields that are read.

Numbers and types follow analysis_v2.proto, analysis.proto, build.proto and spawn.proto in Bazel's
src/main/protobuf. Fields carry their JSON names, so that one reader serves both encodings.
"""

from __future__ import annotations

from lazyci.project.protobuf import Messages

_CONTAINER = (
    "[{0}Artifact] artifacts 1, [{0}Action] actions 2, [{0}Owner] targets 3, "
    "[{0}DepSet] depSetOfFiles 4, [{0}RuleClass] ruleClasses 7"
)

SCHEMA = {
    # analysis_v2.proto
    "ActionGraph": _CONTAINER.format("") + ", [PathFragment] pathFragments 8",
    "Artifact": "uint32 id 1, uint32 pathFragmentId 2",
    "Action": "uint32 targetId 1, string mnemonic 4, [uint32] inputDepSetIds 8, [uint32] outputIds 9, "
    "uint32 primaryOutputId 13",
    "Owner": "uint32 id 1, string label 2, uint32 ruleClassId 3",
    "DepSet": "uint32 id 1, [uint32] transitiveDepSetIds 2, [uint32] directArtifactIds 3",
    "RuleClass": "uint32 id 1, string name 2",
    "PathFragment": "uint32 id 1, string label 2, uint32 parentId 3",
    "CqueryResult": "[ConfiguredTarget] results 1, [Configuration] configurations 2",
    "ConfiguredTarget": "Target target 1, Configuration configuration 2, uint32 configurationId 3",
    "Configuration": "uint32 id 1, string checksum 4",
    # analysis.proto, which Bazel 4 writes under --noincompatible_proto_output_v2
    "OldActionGraph": _CONTAINER.format("Old"),
    "OldArtifact": "string id 1, string execPath 2",
    "OldAction": "string targetId 1, string mnemonic 4, [string] inputDepSetIds 8, [string] outputIds 9",
    "OldOwner": "string id 1, string label 2, string ruleClassId 3",
    "OldDepSet": "string id 1, [string] transitiveDepSetIds 2, [string] directArtifactIds 3",
    "OldRuleClass": "string id 1, string name 2",
    # build.proto
    "QueryResult": "[Target] target 1",
    "Target": "Rule rule 2, SourceFile sourceFile 3, GeneratedFile generatedFile 4, "
    "PackageGroup packageGroup 5, EnvironmentGroup environmentGroup 6",
    "Rule": "string name 1, string ruleClass 2, string location 3, [Attribute] attribute 4, "
    "[string] ruleInput 5, [string] ruleOutput 6, [string] defaultSetting 7, "
    "string skylarkEnvironmentHashCode 12, [ConfiguredInput] configuredRuleInput 15",
    "Attribute": "string name 1, int32 intValue 3, string stringValue 5, [string] stringListValue 6, "
    "[Pair] stringDictValue 8, SelectorList selectorList 21",
    "Pair": "string key 1, string value 2",
    "SelectorList": "[Selector] elements 2",
    "Selector": "[SelectorEntry] entries 1",
    "SelectorEntry": "string label 1, int32 intValue 2, string stringValue 3, [string] stringListValue 6",
    "ConfiguredInput": "string label 1, string configurationChecksum 2",
    "SourceFile": "string name 1, string location 2, [string] subinclude 3, [string] packageGroup 4, "
    "[string] visibilityLabel 5",
    "GeneratedFile": "string name 1, string generatingRule 2",
    "PackageGroup": "string name 1, [string] containedPackage 2, [string] includedPackageGroup 3",
    "EnvironmentGroup": "string name 1, [string] environment 2, [string] default 3",
    # spawn.proto; Bazel 5 and 6 have walltime, later versions metrics
    "SpawnExec": "[string] listedOutputs 5, Duration walltime 17, string targetLabel 18, "
    "SpawnMetrics metrics 20",
    # The compact log. Before Bazel 7.4, an output has one of three ids in place of outputId.
    "ExecLogEntry": "uint32 id 1, LoggedPath file 3, LoggedPath directory 4, LoggedPath unresolvedSymlink 5, "
    "Spawn spawn 7",
    "LoggedPath": "string path 1",
    "Spawn": "[SpawnOutput] outputs 6, string targetLabel 7, SpawnMetrics metrics 18",
    "SpawnOutput": "uint32 fileId 1, uint32 directoryId 2, uint32 unresolvedSymlinkId 3, "
    "string invalidOutputPath 4, uint32 outputId 5",
    "SpawnMetrics": "Duration totalTime 1, Duration executionWallTime 8",
    "Duration": "int64 seconds 1, int32 nanos 2",
}
MESSAGES = Messages("bazel", SCHEMA)
