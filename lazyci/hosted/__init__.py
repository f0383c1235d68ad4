"""What GitHub and GitLab share when their own runners run a plan, above all for a lazyci.yaml.

No runner knows more than the results of the jobs that it waited for. Each replays those through the one
engine, so that guards, pools, projection and barriers mean exactly what they mean on one machine.
"""
