def test_a_local_action_takes_the_place_of_another_with_the_same_inputs(hub):
    action = (
        "inputs: {word: {}}\nruns: {using: composite, steps: [{run: 'say ${{ inputs.word }}', shell: bash}]}"
    )
    hub.project.write({"ours/action.yml": action})
    hub.add("a:\n  steps: [{uses: theirs/greet@v1, with: {word: hello}}]").run(code=3)
    hub.run("--replace-action", "theirs/greet=ours")
    assert hub.trace == ["hello"]
