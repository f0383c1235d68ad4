<?xml version="1.1" encoding="UTF-8" standalone="no"?>
<query version="2">
    <rule class="contains_test" location="%workspace%/words/BUILD:11:14" name="//words:words_test">
        <string name="name" value="words_test"/>
        <label name="text" value="//words:words"/>
        <string name="line" value="hello"/>
        <rule-input name="//words:words"/>
        <rule-input name="@bazel_tools//tools/test:collect_coverage"/>
        <rule-input name="@bazel_tools//tools/test:coverage_report_generator"/>
        <rule-input name="@bazel_tools//tools/test:coverage_support"/>
        <rule-input name="@bazel_tools//tools/test:runtime"/>
        <rule-input name="@bazel_tools//tools/test:test_setup"/>
        <rule-input name="@bazel_tools//tools/test:test_wrapper"/>
        <rule-input name="@bazel_tools//tools/test:test_xml_generator"/>
        <rule-input name="@bazel_tools//tools/test:xml_writer"/>
    </rule>
    <rule class="contains_test" location="%workspace%/report/BUILD:19:14" name="//report:windows_test">
        <string name="name" value="windows_test"/>
        <list name="target_compatible_with">
            <label value="@platforms//os:windows"/>
        </list>
        <label name="text" value="//report:total.txt"/>
        <string name="line" value="6"/>
        <rule-input name="//report:total.txt"/>
        <rule-input name="@bazel_tools//tools/test:collect_coverage"/>
        <rule-input name="@bazel_tools//tools/test:coverage_report_generator"/>
        <rule-input name="@bazel_tools//tools/test:coverage_support"/>
        <rule-input name="@bazel_tools//tools/test:runtime"/>
        <rule-input name="@bazel_tools//tools/test:test_setup"/>
        <rule-input name="@bazel_tools//tools/test:test_wrapper"/>
        <rule-input name="@bazel_tools//tools/test:test_xml_generator"/>
        <rule-input name="@bazel_tools//tools/test:xml_writer"/>
        <rule-input name="@platforms//os:windows"/>
    </rule>
    <rule class="contains_test" location="%workspace%/report/BUILD:12:14" name="//report:report_test">
        <string name="name" value="report_test"/>
        <label name="text" value="//report:total.txt"/>
        <string name="line" value="6"/>
        <rule-input name="//report:total.txt"/>
        <rule-input name="@bazel_tools//tools/test:collect_coverage"/>
        <rule-input name="@bazel_tools//tools/test:coverage_report_generator"/>
        <rule-input name="@bazel_tools//tools/test:coverage_support"/>
        <rule-input name="@bazel_tools//tools/test:runtime"/>
        <rule-input name="@bazel_tools//tools/test:test_setup"/>
        <rule-input name="@bazel_tools//tools/test:test_wrapper"/>
        <rule-input name="@bazel_tools//tools/test:test_xml_generator"/>
        <rule-input name="@bazel_tools//tools/test:xml_writer"/>
    </rule>
    <generated-file generating-rule="//report:report" location="%workspace%/report/BUILD:5:8" name="//report:total.txt"/>
    <rule class="genrule" location="%workspace%/release/BUILD:1:8" name="//release:archive">
        <string name="name" value="archive"/>
        <list name="srcs">
            <label value="//docs:glossary_docs"/>
            <label value="//greeting:greeting"/>
            <label value="//report:report"/>
        </list>
        <list name="outs">
            <output value="//release:release.tar"/>
        </list>
        <string name="cmd" value="tar -chf $@ $(SRCS)"/>
        <rule-input name="//docs:glossary_docs"/>
        <rule-input name="//greeting:greeting"/>
        <rule-input name="//report:report"/>
        <rule-input name="@bazel_tools//tools/genrule:genrule-setup.sh"/>
        <rule-output name="//release:release.tar"/>
    </rule>
    <rule class="genrule" location="%workspace%/report/BUILD:5:8" name="//report:report">
        <string name="name" value="report"/>
        <list name="srcs">
            <label value="//report:numbers.txt"/>
        </list>
        <list name="outs">
            <output value="//report:total.txt"/>
        </list>
        <string name="cmd" value="awk '{ total += $$1 } END { print total }' $&lt; &gt; $@"/>
        <rule-input name="//report:numbers.txt"/>
        <rule-input name="@bazel_tools//tools/genrule:genrule-setup.sh"/>
        <rule-output name="//report:total.txt"/>
    </rule>
    <source-file location="%workspace%/report/BUILD:5:8" name="//report:numbers.txt">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="contains_test" location="%workspace%/greeting/BUILD:27:14" name="//greeting:unfinished_test">
        <string name="name" value="unfinished_test"/>
        <list name="tags">
            <string value="manual"/>
        </list>
        <label name="text" value="//greeting:greeting"/>
        <string name="line" value="good night"/>
        <rule-input name="//greeting:greeting"/>
        <rule-input name="@bazel_tools//tools/test:collect_coverage"/>
        <rule-input name="@bazel_tools//tools/test:coverage_report_generator"/>
        <rule-input name="@bazel_tools//tools/test:coverage_support"/>
        <rule-input name="@bazel_tools//tools/test:runtime"/>
        <rule-input name="@bazel_tools//tools/test:test_setup"/>
        <rule-input name="@bazel_tools//tools/test:test_wrapper"/>
        <rule-input name="@bazel_tools//tools/test:test_xml_generator"/>
        <rule-input name="@bazel_tools//tools/test:xml_writer"/>
    </rule>
    <rule class="test_suite" location="%workspace%/greeting/BUILD:34:11" name="//greeting:suite">
        <string name="name" value="suite"/>
        <list name="tests">
            <label value="//greeting:evening_test"/>
            <label value="//greeting:greeting_test"/>
        </list>
        <rule-input name="//greeting:evening_test"/>
        <rule-input name="//greeting:greeting_test"/>
    </rule>
    <rule class="contains_test" location="%workspace%/greeting/BUILD:12:14" name="//greeting:greeting_test">
        <string name="name" value="greeting_test"/>
        <label name="text" value="//greeting:greeting"/>
        <string name="line" value="good morning"/>
        <rule-input name="//greeting:greeting"/>
        <rule-input name="@bazel_tools//tools/test:collect_coverage"/>
        <rule-input name="@bazel_tools//tools/test:coverage_report_generator"/>
        <rule-input name="@bazel_tools//tools/test:coverage_support"/>
        <rule-input name="@bazel_tools//tools/test:runtime"/>
        <rule-input name="@bazel_tools//tools/test:test_setup"/>
        <rule-input name="@bazel_tools//tools/test:test_wrapper"/>
        <rule-input name="@bazel_tools//tools/test:test_xml_generator"/>
        <rule-input name="@bazel_tools//tools/test:xml_writer"/>
    </rule>
    <rule class="contains_test" location="%workspace%/greeting/BUILD:19:14" name="//greeting:evening_test">
        <string name="name" value="evening_test"/>
        <list name="tags">
            <string value="manual"/>
        </list>
        <label name="text" value="//greeting:greeting"/>
        <string name="line" value="good evening"/>
        <rule-input name="//greeting:greeting"/>
        <rule-input name="@bazel_tools//tools/test:collect_coverage"/>
        <rule-input name="@bazel_tools//tools/test:coverage_report_generator"/>
        <rule-input name="@bazel_tools//tools/test:coverage_support"/>
        <rule-input name="@bazel_tools//tools/test:runtime"/>
        <rule-input name="@bazel_tools//tools/test:test_setup"/>
        <rule-input name="@bazel_tools//tools/test:test_wrapper"/>
        <rule-input name="@bazel_tools//tools/test:test_xml_generator"/>
        <rule-input name="@bazel_tools//tools/test:xml_writer"/>
    </rule>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/test/BUILD:58:10" name="@bazel_tools//tools/test:xml_writer">
        <string name="name" value="xml_writer"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/test:xml.exe"/>
            <label value="@bazel_tools//tools/test:xml"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//tools/test:xml"/>
        <rule-input name="@bazel_tools//tools/test:xml.exe"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/test/BUILD:58:10" name="@bazel_tools//tools/test:xml.exe">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/tools/test/BUILD:58:10" name="@bazel_tools//tools/test:xml">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/test/BUILD:16:10" name="@bazel_tools//tools/test:test_xml_generator">
        <string name="name" value="test_xml_generator"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/test:generate-xml.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/test:generate-xml.sh"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/test/BUILD:16:10" name="@bazel_tools//tools/test:generate-xml.sh">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/test/BUILD:46:10" name="@bazel_tools//tools/test:test_wrapper">
        <string name="name" value="test_wrapper"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/test:tw.exe"/>
            <label value="@bazel_tools//tools/test:tw"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//tools/test:tw"/>
        <rule-input name="@bazel_tools//tools/test:tw.exe"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/test/BUILD:46:10" name="@bazel_tools//tools/test:tw.exe">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/tools/test/BUILD:46:10" name="@bazel_tools//tools/test:tw">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/test/BUILD:11:10" name="@bazel_tools//tools/test:test_setup">
        <string name="name" value="test_setup"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/test:test-setup.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/test:test-setup.sh"/>
    </rule>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/test/BUILD:6:10" name="@bazel_tools//tools/test:runtime">
        <string name="name" value="runtime"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/test:test-setup.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/test:test-setup.sh"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/test/BUILD:6:10" name="@bazel_tools//tools/test:test-setup.sh">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/test/BUILD:31:10" name="@bazel_tools//tools/test:coverage_support">
        <string name="name" value="coverage_support"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/test:collect_coverage.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/test:collect_coverage.sh"/>
    </rule>
    <rule class="alias" location="%output_base%/external/bazel_tools/tools/test/BUILD:36:6" name="@bazel_tools//tools/test:coverage_report_generator">
        <string name="name" value="coverage_report_generator"/>
        <label name="actual" value="@remote_coverage_tools//:coverage_report_generator"/>
        <rule-input name="@remote_coverage_tools//:coverage_report_generator"/>
    </rule>
    <rule class="sh_binary" location="%output_base%/external/remote_coverage_tools/BUILD:3:14" name="@remote_coverage_tools//:coverage_report_generator">
        <string name="name" value="coverage_report_generator"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <list name="srcs">
            <label value="@remote_coverage_tools//:nothing.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/launcher:launcher"/>
        <rule-input name="@remote_coverage_tools//:nothing.sh"/>
    </rule>
    <source-file location="%output_base%/external/remote_coverage_tools/BUILD:3:14" name="@remote_coverage_tools//:nothing.sh">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/launcher/BUILD:11:10" name="@bazel_tools//tools/launcher:launcher">
        <string name="name" value="launcher"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/launcher:launcher_windows"/>
            <label value="@bazel_tools//src/tools/launcher:launcher"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:host_windows"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher"/>
        <rule-input name="@bazel_tools//tools/launcher:launcher_windows"/>
    </rule>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/launcher/BUILD:3:10" name="@bazel_tools//tools/launcher:launcher_windows">
        <string name="name" value="launcher_windows"/>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher:launcher"/>
            <label value="@bazel_tools//tools/launcher:launcher.exe"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:remote"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher"/>
        <rule-input name="@bazel_tools//tools/launcher:launcher.exe"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/launcher/BUILD:3:10" name="@bazel_tools//tools/launcher:launcher.exe">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="cc_binary" location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:9:14" name="@bazel_tools//src/tools/launcher:launcher">
        <string name="name" value="launcher"/>
        <list name="visibility">
            <label value="@bazel_tools//src:__pkg__"/>
            <label value="@bazel_tools//tools/launcher:__pkg__"/>
        </list>
        <string name="generator_name" value="launcher"/>
        <string name="generator_function" value="win_cc_binary"/>
        <string name="generator_location" value="src/tools/launcher/BUILD:9:14"/>
        <list name="deps">
            <label value="@bazel_tools//src/tools/launcher:bash_launcher"/>
            <label value="@bazel_tools//src/tools/launcher:java_launcher"/>
            <label value="@bazel_tools//src/tools/launcher:launcher_base"/>
            <label value="@bazel_tools//src/tools/launcher:python_launcher"/>
            <label value="@bazel_tools//src/tools/launcher/util:util"/>
            <label value="@bazel_tools//src/tools/launcher/util:data_parser"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher:dummy.cc"/>
            <label value="@bazel_tools//src/tools/launcher:launcher_main.cc"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/tools/launcher:bash_launcher"/>
        <rule-input name="@bazel_tools//src/tools/launcher:dummy.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:java_launcher"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher_base"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher_main.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:python_launcher"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:data_parser"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:util"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:malloc"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
        <rule-output name="@bazel_tools//src/tools/launcher:launcher.stripped"/>
        <rule-output name="@bazel_tools//src/tools/launcher:launcher.dwp"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:47:15" name="@bazel_tools//src/tools/launcher:python_launcher">
        <string name="name" value="python_launcher"/>
        <string name="generator_name" value="python_launcher"/>
        <string name="generator_function" value="win_cc_library"/>
        <string name="generator_location" value="src/tools/launcher/BUILD:47:15"/>
        <list name="deps">
            <label value="@bazel_tools//src/tools/launcher:launcher_base"/>
            <label value="@bazel_tools//src/main/native/windows:lib-process"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher:dummy.cc"/>
            <label value="@bazel_tools//src/tools/launcher:python_launcher.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/tools/launcher:python_launcher.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/main/native/windows:lib-process"/>
        <rule-input name="@bazel_tools//src/tools/launcher:dummy.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher_base"/>
        <rule-input name="@bazel_tools//src/tools/launcher:python_launcher.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:python_launcher.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:python_launcher.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:python_launcher.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:launcher_main.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:37:15" name="@bazel_tools//src/tools/launcher:java_launcher">
        <string name="name" value="java_launcher"/>
        <string name="generator_name" value="java_launcher"/>
        <string name="generator_function" value="win_cc_library"/>
        <string name="generator_location" value="src/tools/launcher/BUILD:37:15"/>
        <list name="deps">
            <label value="@bazel_tools//src/tools/launcher:launcher_base"/>
            <label value="@bazel_tools//src/main/native/windows:lib-process"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher:dummy.cc"/>
            <label value="@bazel_tools//src/tools/launcher:java_launcher.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/tools/launcher:java_launcher.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/main/native/windows:lib-process"/>
        <rule-input name="@bazel_tools//src/tools/launcher:dummy.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:java_launcher.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:java_launcher.h"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher_base"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:java_launcher.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:java_launcher.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:43:11" name="@bazel_tools//src/main/native/windows:lib-process">
        <string name="name" value="lib-process"/>
        <list name="visibility">
            <label value="@bazel_tools//src/main/cpp:__pkg__"/>
            <label value="@bazel_tools//src/test/native:__subpackages__"/>
            <label value="@bazel_tools//src/tools/launcher:__pkg__"/>
            <label value="@bazel_tools//tools/test:__pkg__"/>
        </list>
        <string name="generator_name" value="lib-process"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/native/windows/BUILD:43:11"/>
        <list name="deps">
            <label value="@bazel_tools//src/main/native/windows:lib-file"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/main/native/windows:process.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/native/windows:process.h"/>
        </list>
        <rule-input name="@bazel_tools//src/main/native/windows:lib-file"/>
        <rule-input name="@bazel_tools//src/main/native/windows:process.cc"/>
        <rule-input name="@bazel_tools//src/main/native/windows:process.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:3:10" name="@bazel_tools//src/main/native/windows:process.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:3:10" name="@bazel_tools//src/main/native/windows:process.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:57:15" name="@bazel_tools//src/tools/launcher:bash_launcher">
        <string name="name" value="bash_launcher"/>
        <string name="generator_name" value="bash_launcher"/>
        <string name="generator_function" value="win_cc_library"/>
        <string name="generator_location" value="src/tools/launcher/BUILD:57:15"/>
        <list name="deps">
            <label value="@bazel_tools//src/tools/launcher:launcher_base"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher:dummy.cc"/>
            <label value="@bazel_tools//src/tools/launcher:bash_launcher.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/tools/launcher:bash_launcher.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/tools/launcher:bash_launcher.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:bash_launcher.h"/>
        <rule-input name="@bazel_tools//src/tools/launcher:dummy.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher_base"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:26:15" name="@bazel_tools//src/tools/launcher:launcher_base">
        <string name="name" value="launcher_base"/>
        <string name="generator_name" value="launcher_base"/>
        <string name="generator_function" value="win_cc_library"/>
        <string name="generator_location" value="src/tools/launcher/BUILD:26:15"/>
        <list name="deps">
            <label value="@bazel_tools//src/main/cpp/util:filesystem"/>
            <label value="@bazel_tools//src/tools/launcher/util:util"/>
            <label value="@bazel_tools//src/tools/launcher/util:data_parser"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher:dummy.cc"/>
            <label value="@bazel_tools//src/tools/launcher:launcher.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/tools/launcher:launcher.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:filesystem"/>
        <rule-input name="@bazel_tools//src/tools/launcher:dummy.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher:launcher.h"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:data_parser"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:util"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/tools/launcher/util/BUILD:11:15" name="@bazel_tools//src/tools/launcher/util:data_parser">
        <string name="name" value="data_parser"/>
        <string name="generator_name" value="data_parser"/>
        <string name="generator_function" value="win_cc_library"/>
        <string name="generator_location" value="src/tools/launcher/util/BUILD:11:15"/>
        <list name="deps">
            <label value="@bazel_tools//src/tools/launcher/util:util"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher/util:dummy.cc"/>
            <label value="@bazel_tools//src/tools/launcher/util:data_parser.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/tools/launcher/util:data_parser.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:data_parser.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:data_parser.h"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:dummy.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:util"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/tools/launcher/util/BUILD:18:15" name="@bazel_tools//src/tools/launcher/util:util">
        <string name="name" value="util"/>
        <string name="generator_name" value="util"/>
        <string name="generator_function" value="win_cc_library"/>
        <string name="generator_location" value="src/tools/launcher/util/BUILD:18:15"/>
        <list name="deps">
            <label value="@bazel_tools//src/main/cpp/util:filesystem"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/tools/launcher/util:dummy.cc"/>
            <label value="@bazel_tools//src/tools/launcher/util:launcher_util.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/tools/launcher/util:launcher_util.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:filesystem"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:dummy.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:launcher_util.cc"/>
        <rule-input name="@bazel_tools//src/tools/launcher/util:launcher_util.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/util/BUILD:5:10" name="@bazel_tools//src/tools/launcher/util:launcher_util.h">
        <visibility-label name="@bazel_tools//src/tools/launcher:__subpackages__"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/util/BUILD:5:10" name="@bazel_tools//src/tools/launcher/util:launcher_util.cc">
        <visibility-label name="@bazel_tools//src/tools/launcher:__subpackages__"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/util/BUILD:5:10" name="@bazel_tools//src/tools/launcher/util:dummy.cc">
        <visibility-label name="@bazel_tools//src/tools/launcher:__subpackages__"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/util/BUILD:5:10" name="@bazel_tools//src/tools/launcher/util:data_parser.h">
        <visibility-label name="@bazel_tools//src/tools/launcher:__subpackages__"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/util/BUILD:5:10" name="@bazel_tools//src/tools/launcher/util:data_parser.cc">
        <visibility-label name="@bazel_tools//src/tools/launcher:__subpackages__"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:launcher.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:launcher.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:36:11" name="@bazel_tools//src/main/cpp/util:filesystem">
        <string name="name" value="filesystem"/>
        <list name="visibility">
            <label value="@bazel_tools//src/main/cpp/util:ijar"/>
            <label value="@bazel_tools//src/main/tools:__pkg__"/>
            <label value="@bazel_tools//src/test/cpp/util:__pkg__"/>
            <label value="@bazel_tools//src/test/native/windows:__pkg__"/>
            <label value="@bazel_tools//src/tools/launcher:__subpackages__"/>
            <label value="@bazel_tools//src/tools/singlejar:__pkg__"/>
            <label value="@bazel_tools//third_party/def_parser:__pkg__"/>
            <label value="@bazel_tools//tools/cpp/runfiles:__pkg__"/>
            <label value="@bazel_tools//tools/test:__pkg__"/>
        </list>
        <string name="generator_name" value="filesystem"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/cpp/util/BUILD:36:11"/>
        <list name="deps">
            <label value="@bazel_tools//src/main/cpp/util:blaze_exit_code"/>
            <label value="@bazel_tools//src/main/cpp/util:errors"/>
            <label value="@bazel_tools//src/main/cpp/util:logging"/>
            <label value="@bazel_tools//src/main/cpp/util:strings"/>
            <label value="@bazel_tools//src/main/native/windows:lib-file"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/main/cpp/util:file.cc"/>
            <label value="@bazel_tools//src/main/cpp/util:path.cc"/>
            <label value="@bazel_tools//src/main/cpp/util:file_windows.cc"/>
            <label value="@bazel_tools//src/main/cpp/util:path_windows.cc"/>
            <label value="@bazel_tools//src/main/cpp/util:file_posix.cc"/>
            <label value="@bazel_tools//src/main/cpp/util:path_posix.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/cpp/util:file.h"/>
            <label value="@bazel_tools//src/main/cpp/util:file_platform.h"/>
            <label value="@bazel_tools//src/main/cpp/util:path.h"/>
            <label value="@bazel_tools//src/main/cpp/util:path_platform.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:blaze_exit_code"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:errors"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:file.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:file.h"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:file_platform.h"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:file_posix.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:file_windows.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:logging"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:path.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:path.h"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:path_platform.h"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:path_posix.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:path_windows.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:strings"/>
        <rule-input name="@bazel_tools//src/main/native/windows:lib-file"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:20:11" name="@bazel_tools//src/main/native/windows:lib-file">
        <string name="name" value="lib-file"/>
        <list name="visibility">
            <label value="@bazel_tools//src/main/cpp:__subpackages__"/>
            <label value="@bazel_tools//src/main/tools:__pkg__"/>
            <label value="@bazel_tools//src/test/cpp:__subpackages__"/>
            <label value="@bazel_tools//src/test/native:__subpackages__"/>
            <label value="@bazel_tools//src/tools/launcher/util:__pkg__"/>
            <label value="@bazel_tools//tools/test:__pkg__"/>
        </list>
        <string name="generator_name" value="lib-file"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/native/windows/BUILD:20:11"/>
        <list name="srcs">
            <label value="@bazel_tools//src/main/native/windows:file.cc"/>
            <label value="@bazel_tools//src/main/native/windows:util.cc"/>
        </list>
        <list name="linkopts">
            <string value="-DEFAULTLIB:advapi32.lib"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/native/windows:file.h"/>
            <label value="@bazel_tools//src/main/native/windows:util.h"/>
        </list>
        <rule-input name="@bazel_tools//src/main/native/windows:file.cc"/>
        <rule-input name="@bazel_tools//src/main/native/windows:file.h"/>
        <rule-input name="@bazel_tools//src/main/native/windows:util.cc"/>
        <rule-input name="@bazel_tools//src/main/native/windows:util.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:3:10" name="@bazel_tools//src/main/native/windows:util.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:3:10" name="@bazel_tools//src/main/native/windows:util.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:3:10" name="@bazel_tools//src/main/native/windows:file.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/native/windows/BUILD:3:10" name="@bazel_tools//src/main/native/windows:file.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:36:11" name="@bazel_tools//src/main/cpp/util:path_windows.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:36:11" name="@bazel_tools//src/main/cpp/util:path_posix.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:12:11" name="@bazel_tools//src/main/cpp/util:path_platform.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:12:11" name="@bazel_tools//src/main/cpp/util:path.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:36:11" name="@bazel_tools//src/main/cpp/util:path.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:36:11" name="@bazel_tools//src/main/cpp/util:file_windows.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:36:11" name="@bazel_tools//src/main/cpp/util:file_posix.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:12:11" name="@bazel_tools//src/main/cpp/util:file_platform.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:12:11" name="@bazel_tools//src/main/cpp/util:file.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:36:11" name="@bazel_tools//src/main/cpp/util:file.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:79:11" name="@bazel_tools//src/main/cpp/util:errors">
        <string name="name" value="errors"/>
        <list name="visibility">
            <label value="@bazel_tools//src/main/cpp:__subpackages__"/>
            <label value="@bazel_tools//src/main/cpp/util:ijar"/>
        </list>
        <string name="generator_name" value="errors"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/cpp/util/BUILD:79:11"/>
        <list name="deps">
            <label value="@bazel_tools//src/main/cpp/util:logging"/>
            <label value="@bazel_tools//src/main/cpp/util:port"/>
            <label value="@bazel_tools//src/main/cpp/util:strings"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/main/cpp/util:errors_windows.cc"/>
            <label value="@bazel_tools//src/main/cpp/util:errors_posix.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/cpp/util:errors.h"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:windows"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:errors.h"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:errors_posix.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:errors_windows.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:logging"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:port"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:strings"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:97:11" name="@bazel_tools//src/main/cpp/util:port">
        <string name="name" value="port"/>
        <string name="generator_name" value="port"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/cpp/util/BUILD:97:11"/>
        <list name="srcs">
            <label value="@bazel_tools//src/main/cpp/util:port.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/cpp/util:port.h"/>
        </list>
        <rule-input name="@bazel_tools//src/main/cpp/util:port.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:port.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:12:11" name="@bazel_tools//src/main/cpp/util:port.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:97:11" name="@bazel_tools//src/main/cpp/util:port.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:110:11" name="@bazel_tools//src/main/cpp/util:logging">
        <string name="name" value="logging"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <string name="generator_name" value="logging"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/cpp/util/BUILD:110:11"/>
        <list name="deps">
            <label value="@bazel_tools//src/main/cpp/util:blaze_exit_code"/>
            <label value="@bazel_tools//src/main/cpp/util:strings"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/main/cpp/util:logging.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/cpp/util:logging.h"/>
        </list>
        <rule-input name="@bazel_tools//src/main/cpp/util:blaze_exit_code"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:logging.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:logging.h"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:strings"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:143:11" name="@bazel_tools//src/main/cpp/util:strings">
        <string name="name" value="strings"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <string name="generator_name" value="strings"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/cpp/util/BUILD:143:11"/>
        <list name="deps">
            <label value="@bazel_tools//src/main/cpp/util:blaze_exit_code"/>
        </list>
        <list name="defines">
            <string value="BLAZE_OPENSOURCE"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//src/main/cpp/util:strings.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/cpp/util:strings.h"/>
        </list>
        <rule-input name="@bazel_tools//src/main/cpp/util:blaze_exit_code"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:strings.cc"/>
        <rule-input name="@bazel_tools//src/main/cpp/util:strings.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:143:11" name="@bazel_tools//src/main/cpp/util:strings.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:143:11" name="@bazel_tools//src/main/cpp/util:strings.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:110:11" name="@bazel_tools//src/main/cpp/util:logging.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:110:11" name="@bazel_tools//src/main/cpp/util:logging.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <package-group location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:3:14" name="@bazel_tools//src/main/cpp/util:ijar">
        <list name="includes"/>
        <list name="packages">
            <string value="@bazel_tools//third_party/ijar/..."/>
        </list>
    </package-group>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:79:11" name="@bazel_tools//src/main/cpp/util:errors_windows.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:79:11" name="@bazel_tools//src/main/cpp/util:errors_posix.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:12:11" name="@bazel_tools//src/main/cpp/util:errors.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:155:11" name="@bazel_tools//src/main/cpp/util:blaze_exit_code">
        <string name="name" value="blaze_exit_code"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <string name="generator_name" value="blaze_exit_code"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="src/main/cpp/util/BUILD:155:11"/>
        <list name="hdrs">
            <label value="@bazel_tools//src/main/cpp/util:exit_code.h"/>
        </list>
        <rule-input name="@bazel_tools//src/main/cpp/util:exit_code.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser"/>
    </rule>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/def_parser/BUILD:11:10" name="@bazel_tools//tools/def_parser:def_parser">
        <string name="name" value="def_parser"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/def_parser:def_parser_windows"/>
            <label value="@bazel_tools//tools/def_parser:no_op.bat"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:host_windows"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser_windows"/>
        <rule-input name="@bazel_tools//tools/def_parser:no_op.bat"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/def_parser/BUILD:11:10" name="@bazel_tools//tools/def_parser:no_op.bat">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/def_parser/BUILD:3:10" name="@bazel_tools//tools/def_parser:def_parser_windows">
        <string name="name" value="def_parser_windows"/>
        <list name="srcs">
            <label value="@bazel_tools//third_party/def_parser:def_parser"/>
            <label value="@bazel_tools//tools/def_parser:def_parser.exe"/>
        </list>
        <rule-input name="@bazel_tools//src/conditions:remote"/>
        <rule-input name="@bazel_tools//third_party/def_parser:def_parser"/>
        <rule-input name="@bazel_tools//tools/def_parser:def_parser.exe"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/def_parser/BUILD:3:10" name="@bazel_tools//tools/def_parser:def_parser.exe">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="cc_binary" location="%output_base%/external/bazel_tools/third_party/def_parser/BUILD:20:10" name="@bazel_tools//third_party/def_parser:def_parser">
        <string name="name" value="def_parser"/>
        <list name="deps">
            <label value="@bazel_tools//third_party/def_parser:def_parser_lib"/>
        </list>
        <list name="srcs">
            <label value="@bazel_tools//third_party/def_parser:def_parser_main.cc"/>
        </list>
        <rule-input name="@bazel_tools//third_party/def_parser:def_parser_lib"/>
        <rule-input name="@bazel_tools//third_party/def_parser:def_parser_main.cc"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:malloc"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
        <rule-output name="@bazel_tools//third_party/def_parser:def_parser.stripped"/>
        <rule-output name="@bazel_tools//third_party/def_parser:def_parser.dwp"/>
    </rule>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/tools/cpp/BUILD:64:11" name="@bazel_tools//tools/cpp:malloc">
        <string name="name" value="malloc"/>
        <string name="generator_name" value="malloc"/>
        <string name="generator_function" value="cc_library"/>
        <string name="generator_location" value="tools/cpp/BUILD:64:11"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/third_party/def_parser/BUILD:20:10" name="@bazel_tools//third_party/def_parser:def_parser_main.cc">
        <visibility-label name="@bazel_tools//src:__subpackages__"/>
        <visibility-label name="@bazel_tools//tools/def_parser:__subpackages__"/>
    </source-file>
    <rule class="cc_library" location="%output_base%/external/bazel_tools/third_party/def_parser/BUILD:14:11" name="@bazel_tools//third_party/def_parser:def_parser_lib">
        <string name="name" value="def_parser_lib"/>
        <list name="srcs">
            <label value="@bazel_tools//third_party/def_parser:def_parser.cc"/>
        </list>
        <list name="hdrs">
            <label value="@bazel_tools//third_party/def_parser:def_parser.h"/>
        </list>
        <rule-input name="@bazel_tools//third_party/def_parser:def_parser.cc"/>
        <rule-input name="@bazel_tools//third_party/def_parser:def_parser.h"/>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes"/>
        <rule-input name="@bazel_tools//tools/cpp:toolchain"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/third_party/def_parser/BUILD:14:11" name="@bazel_tools//third_party/def_parser:def_parser.h">
        <visibility-label name="@bazel_tools//src:__subpackages__"/>
        <visibility-label name="@bazel_tools//tools/def_parser:__subpackages__"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/third_party/def_parser/BUILD:14:11" name="@bazel_tools//third_party/def_parser:def_parser.cc">
        <visibility-label name="@bazel_tools//src:__subpackages__"/>
        <visibility-label name="@bazel_tools//tools/def_parser:__subpackages__"/>
    </source-file>
    <rule class="config_setting" location="%output_base%/external/bazel_tools/src/conditions/BUILD:123:15" name="@bazel_tools//src/conditions:remote">
        <string name="name" value="remote"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <dict name="values">
            <pair>
                <string value="define"/>
                <string value="EXECUTOR=remote"/>
            </pair>
        </dict>
    </rule>
    <rule class="alias" location="%output_base%/external/bazel_tools/tools/cpp/BUILD:93:6" name="@bazel_tools//tools/cpp:toolchain">
        <string name="name" value="toolchain"/>
        <label name="actual" value="@local_config_cc//:toolchain"/>
        <rule-input name="@local_config_cc//:toolchain"/>
    </rule>
    <rule class="cc_toolchain_suite" location="%output_base%/external/local_config_cc/BUILD:47:19" name="@local_config_cc//:toolchain">
        <string name="name" value="toolchain"/>
        <string name="generator_name" value="toolchain"/>
        <string name="generator_function" value="cc_toolchain_suite"/>
        <string name="generator_location" value="%output_base%/external/local_config_cc/BUILD:47:19"/>
        <dict name="toolchains">
            <pair>
                <string value="k8|compiler"/>
                <label value="@local_config_cc//:cc-compiler-k8"/>
            </pair>
            <pair>
                <string value="k8"/>
                <label value="@local_config_cc//:cc-compiler-k8"/>
            </pair>
            <pair>
                <string value="armeabi-v7a|compiler"/>
                <label value="@local_config_cc//:cc-compiler-armeabi-v7a"/>
            </pair>
            <pair>
                <string value="armeabi-v7a"/>
                <label value="@local_config_cc//:cc-compiler-armeabi-v7a"/>
            </pair>
        </dict>
        <rule-input name="@local_config_cc//:cc-compiler-armeabi-v7a"/>
        <rule-input name="@local_config_cc//:cc-compiler-k8"/>
    </rule>
    <rule class="cc_toolchain" location="%output_base%/external/local_config_cc/BUILD:57:13" name="@local_config_cc//:cc-compiler-k8">
        <string name="name" value="cc-compiler-k8"/>
        <string name="generator_name" value="cc-compiler-k8"/>
        <string name="generator_function" value="cc_toolchain"/>
        <string name="generator_location" value="%output_base%/external/local_config_cc/BUILD:57:13"/>
        <label name="all_files" value="@local_config_cc//:compiler_deps"/>
        <label name="compiler_files" value="@local_config_cc//:compiler_deps"/>
        <label name="strip_files" value="@local_config_cc//:empty"/>
        <label name="objcopy_files" value="@local_config_cc//:empty"/>
        <label name="as_files" value="@local_config_cc//:compiler_deps"/>
        <label name="ar_files" value="@local_config_cc//:compiler_deps"/>
        <label name="linker_files" value="@local_config_cc//:compiler_deps"/>
        <label name="dwp_files" value="@local_config_cc//:empty"/>
        <boolean name="supports_param_files" value="true"/>
        <string name="toolchain_identifier" value="local"/>
        <label name="toolchain_config" value="@local_config_cc//:local"/>
        <rule-input name="@bazel_tools//tools/build_defs/cc/whitelists/parse_headers_and_layering_check:disabling_parse_headers_and_layering_check_allowed"/>
        <rule-input name="@bazel_tools//tools/build_defs/cc/whitelists/starlark_hdrs_check:loose_header_check_allowed_in_toolchain"/>
        <rule-input name="@bazel_tools//tools/cpp:interface_library_builder"/>
        <rule-input name="@bazel_tools//tools/cpp:link_dynamic_library"/>
        <rule-input name="@local_config_cc//:compiler_deps"/>
        <rule-input name="@local_config_cc//:empty"/>
        <rule-input name="@local_config_cc//:local"/>
    </rule>
    <rule class="cc_toolchain_config" location="%output_base%/external/local_config_cc/BUILD:73:20" name="@local_config_cc//:local">
        <string name="name" value="local"/>
        <string name="cpu" value="k8"/>
        <string name="compiler" value="compiler"/>
        <string name="toolchain_identifier" value="local"/>
        <string name="host_system_name" value="local"/>
        <string name="target_system_name" value="local"/>
        <string name="target_libc" value="local"/>
        <string name="abi_version" value="local"/>
        <string name="abi_libc_version" value="local"/>
        <list name="cxx_builtin_include_directories">
            <string value="/usr/lib/gcc/x86_64-linux-gnu/12/include"/>
            <string value="/usr/local/include"/>
            <string value="/usr/include/x86_64-linux-gnu"/>
            <string value="/usr/include"/>
            <string value="/usr/include/c++/12"/>
            <string value="/usr/include/x86_64-linux-gnu/c++/12"/>
            <string value="/usr/include/c++/12/backward"/>
        </list>
        <dict name="tool_paths">
            <pair>
                <string value="ar"/>
                <string value="/usr/bin/ar"/>
            </pair>
            <pair>
                <string value="ld"/>
                <string value="/usr/bin/ld"/>
            </pair>
            <pair>
                <string value="llvm-cov"/>
                <string value="/usr/bin/llvm-cov"/>
            </pair>
            <pair>
                <string value="cpp"/>
                <string value="/usr/bin/cpp"/>
            </pair>
            <pair>
                <string value="gcc"/>
                <string value="/usr/bin/gcc"/>
            </pair>
            <pair>
                <string value="dwp"/>
                <string value="/usr/bin/dwp"/>
            </pair>
            <pair>
                <string value="gcov"/>
                <string value="/usr/bin/gcov"/>
            </pair>
            <pair>
                <string value="nm"/>
                <string value="/usr/bin/nm"/>
            </pair>
            <pair>
                <string value="objcopy"/>
                <string value="/usr/bin/objcopy"/>
            </pair>
            <pair>
                <string value="objdump"/>
                <string value="/usr/bin/objdump"/>
            </pair>
            <pair>
                <string value="strip"/>
                <string value="/usr/bin/strip"/>
            </pair>
        </dict>
        <list name="compile_flags">
            <string value="-U_FORTIFY_SOURCE"/>
            <string value="-fstack-protector"/>
            <string value="-Wall"/>
            <string value="-Wunused-but-set-parameter"/>
            <string value="-Wno-free-nonheap-object"/>
            <string value="-fno-omit-frame-pointer"/>
        </list>
        <list name="dbg_compile_flags">
            <string value="-g"/>
        </list>
        <list name="opt_compile_flags">
            <string value="-g0"/>
            <string value="-O2"/>
            <string value="-D_FORTIFY_SOURCE=1"/>
            <string value="-DNDEBUG"/>
            <string value="-ffunction-sections"/>
            <string value="-fdata-sections"/>
        </list>
        <list name="cxx_flags">
            <string value="-std=c++0x"/>
        </list>
        <list name="link_flags">
            <string value="-fuse-ld=gold"/>
            <string value="-Wl,-no-as-needed"/>
            <string value="-Wl,-z,relro,-z,now"/>
            <string value="-B/usr/bin"/>
            <string value="-pass-exit-codes"/>
        </list>
        <list name="link_libs">
            <string value="-lstdc++"/>
            <string value="-lm"/>
        </list>
        <list name="opt_link_flags">
            <string value="-Wl,--gc-sections"/>
        </list>
        <list name="unfiltered_compile_flags">
            <string value="-fno-canonical-system-headers"/>
            <string value="-Wno-builtin-macro-redefined"/>
            <string value="-D__DATE__=&quot;redacted&quot;"/>
            <string value="-D__TIMESTAMP__=&quot;redacted&quot;"/>
            <string value="-D__TIME__=&quot;redacted&quot;"/>
        </list>
        <list name="coverage_compile_flags">
            <string value="--coverage"/>
        </list>
        <list name="coverage_link_flags">
            <string value="--coverage"/>
        </list>
        <boolean name="supports_start_end_lib" value="true"/>
    </rule>
    <rule class="filegroup" location="%output_base%/external/local_config_cc/BUILD:39:10" name="@local_config_cc//:compiler_deps">
        <string name="name" value="compiler_deps"/>
        <list name="srcs">
            <label value="@local_config_cc//:builtin_include_directory_paths"/>
        </list>
        <rule-input name="@local_config_cc//:builtin_include_directory_paths"/>
    </rule>
    <source-file location="%output_base%/external/local_config_cc/BUILD:39:10" name="@local_config_cc//:builtin_include_directory_paths">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="cc_toolchain" location="%output_base%/external/local_config_cc/BUILD:134:13" name="@local_config_cc//:cc-compiler-armeabi-v7a">
        <string name="name" value="cc-compiler-armeabi-v7a"/>
        <string name="generator_name" value="cc-compiler-armeabi-v7a"/>
        <string name="generator_function" value="cc_toolchain"/>
        <string name="generator_location" value="%output_base%/external/local_config_cc/BUILD:134:13"/>
        <label name="all_files" value="@local_config_cc//:empty"/>
        <label name="compiler_files" value="@local_config_cc//:empty"/>
        <label name="strip_files" value="@local_config_cc//:empty"/>
        <label name="objcopy_files" value="@local_config_cc//:empty"/>
        <label name="as_files" value="@local_config_cc//:empty"/>
        <label name="ar_files" value="@local_config_cc//:empty"/>
        <label name="linker_files" value="@local_config_cc//:empty"/>
        <label name="dwp_files" value="@local_config_cc//:empty"/>
        <boolean name="supports_param_files" value="true"/>
        <string name="toolchain_identifier" value="stub_armeabi-v7a"/>
        <label name="toolchain_config" value="@local_config_cc//:stub_armeabi-v7a"/>
        <rule-input name="@bazel_tools//tools/build_defs/cc/whitelists/parse_headers_and_layering_check:disabling_parse_headers_and_layering_check_allowed"/>
        <rule-input name="@bazel_tools//tools/build_defs/cc/whitelists/starlark_hdrs_check:loose_header_check_allowed_in_toolchain"/>
        <rule-input name="@bazel_tools//tools/cpp:interface_library_builder"/>
        <rule-input name="@bazel_tools//tools/cpp:link_dynamic_library"/>
        <rule-input name="@local_config_cc//:empty"/>
        <rule-input name="@local_config_cc//:stub_armeabi-v7a"/>
    </rule>
    <rule class="armeabi_cc_toolchain_config" location="%output_base%/external/local_config_cc/BUILD:149:28" name="@local_config_cc//:stub_armeabi-v7a">
        <string name="name" value="stub_armeabi-v7a"/>
    </rule>
    <rule class="filegroup" location="%output_base%/external/local_config_cc/BUILD:29:10" name="@local_config_cc//:empty">
        <string name="name" value="empty"/>
        <list name="srcs"/>
    </rule>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/cpp/BUILD:509:10" name="@bazel_tools//tools/cpp:link_dynamic_library">
        <string name="name" value="link_dynamic_library"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/cpp:link_dynamic_library.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/cpp:link_dynamic_library.sh"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/cpp/BUILD:485:10" name="@bazel_tools//tools/cpp:link_dynamic_library.sh">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/cpp/BUILD:499:10" name="@bazel_tools//tools/cpp:interface_library_builder">
        <string name="name" value="interface_library_builder"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/cpp:build_interface_so"/>
        </list>
        <rule-input name="@bazel_tools//tools/cpp:build_interface_so"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/cpp/BUILD:485:10" name="@bazel_tools//tools/cpp:build_interface_so">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <package-group location="%output_base%/external/bazel_tools/tools/build_defs/cc/whitelists/starlark_hdrs_check/BUILD:3:14" name="@bazel_tools//tools/build_defs/cc/whitelists/starlark_hdrs_check:loose_header_check_allowed_in_toolchain">
        <list name="includes"/>
        <list name="packages"/>
    </package-group>
    <package-group location="%output_base%/external/bazel_tools/tools/build_defs/cc/whitelists/parse_headers_and_layering_check/BUILD:3:14" name="@bazel_tools//tools/build_defs/cc/whitelists/parse_headers_and_layering_check:disabling_parse_headers_and_layering_check_allowed">
        <list name="includes"/>
        <list name="packages"/>
    </package-group>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/cpp/BUILD:68:10" name="@bazel_tools//tools/cpp:grep-includes">
        <string name="name" value="grep-includes"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/cpp:grep-includes.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/cpp:grep-includes.sh"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/cpp/BUILD:68:10" name="@bazel_tools//tools/cpp:grep-includes.sh">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/main/cpp/util/BUILD:155:11" name="@bazel_tools//src/main/cpp/util:exit_code.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:dummy.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:bash_launcher.h">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <source-file location="%output_base%/external/bazel_tools/src/tools/launcher/BUILD:3:10" name="@bazel_tools//src/tools/launcher:bash_launcher.cc">
        <visibility-label name="//visibility:private"/>
    </source-file>
    <rule class="config_setting" location="%output_base%/external/bazel_tools/src/conditions/BUILD:103:15" name="@bazel_tools//src/conditions:windows">
        <string name="name" value="windows"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <list name="constraint_values">
            <label value="@platforms//os:windows"/>
        </list>
        <rule-input name="@platforms//os:windows"/>
    </rule>
    <rule class="constraint_value" location="%output_base%/external/platforms/os/BUILD:36:17" name="@platforms//os:windows">
        <string name="name" value="windows"/>
        <label name="constraint_setting" value="@platforms//os:os"/>
        <rule-input name="@platforms//os:os"/>
    </rule>
    <rule class="constraint_setting" location="%output_base%/external/platforms/os/BUILD:14:19" name="@platforms//os:os">
        <string name="name" value="os"/>
    </rule>
    <rule class="config_setting" location="%output_base%/external/bazel_tools/src/conditions/BUILD:117:15" name="@bazel_tools//src/conditions:host_windows">
        <string name="name" value="host_windows"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <dict name="values">
            <pair>
                <string value="host_cpu"/>
                <string value="x64_windows"/>
            </pair>
        </dict>
    </rule>
    <rule class="filegroup" location="%output_base%/external/bazel_tools/tools/test/BUILD:21:10" name="@bazel_tools//tools/test:collect_coverage">
        <string name="name" value="collect_coverage"/>
        <list name="srcs">
            <label value="@bazel_tools//tools/test:collect_coverage.sh"/>
        </list>
        <rule-input name="@bazel_tools//tools/test:collect_coverage.sh"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/test/BUILD:21:10" name="@bazel_tools//tools/test:collect_coverage.sh">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="text_library" location="%workspace%/greeting/BUILD:6:13" name="//greeting:greeting">
        <string name="name" value="greeting"/>
        <list name="srcs">
            <label value="//greeting:phrases.txt"/>
        </list>
        <list name="deps">
            <label value="//words:words"/>
        </list>
        <rule-input name="//greeting:phrases.txt"/>
        <rule-input name="//words:words"/>
    </rule>
    <source-file location="%workspace%/greeting/BUILD:6:13" name="//greeting:phrases.txt">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="genrule" location="%workspace%/docs/BUILD:1:8" name="//docs:glossary_docs">
        <string name="name" value="glossary_docs"/>
        <list name="visibility">
            <label value="//visibility:public"/>
        </list>
        <list name="srcs">
            <label value="//docs:introduction.md"/>
            <label value="//words:words"/>
        </list>
        <list name="outs">
            <output value="//docs:glossary.md"/>
        </list>
        <string name="cmd" value="cat $(SRCS) &gt; $@"/>
        <rule-input name="//docs:introduction.md"/>
        <rule-input name="//words:words"/>
        <rule-input name="@bazel_tools//tools/genrule:genrule-setup.sh"/>
        <rule-output name="//docs:glossary.md"/>
    </rule>
    <source-file location="%output_base%/external/bazel_tools/tools/genrule/BUILD:1:14" name="@bazel_tools//tools/genrule:genrule-setup.sh">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <rule class="text_library" location="%workspace%/words/BUILD:6:13" name="//words:words">
        <string name="name" value="words"/>
        <list name="srcs">
            <label value="//words:english.txt"/>
            <label value="//words:french.txt"/>
        </list>
        <rule-input name="//words:english.txt"/>
        <rule-input name="//words:french.txt"/>
    </rule>
    <source-file location="%workspace%/words/BUILD:6:13" name="//words:french.txt">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <source-file location="%workspace%/words/BUILD:6:13" name="//words:english.txt">
        <visibility-label name="//visibility:public"/>
    </source-file>
    <source-file location="%workspace%/docs/BUILD:1:8" name="//docs:introduction.md">
        <visibility-label name="//visibility:private"/>
    </source-file>
</query>
