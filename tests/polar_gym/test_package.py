from helpers import run_python


def test_imports_are_light_and_run_one_way():
    heavy = "{'torch', 'matplotlib', 'distributed', 'polar_agents'}"
    script = f"""
import sys, polar_gym
print({heavy} & set(sys.modules))
import polar_agents.cli
print({heavy} & set(sys.modules))
"""
    assert run_python(script).stdout.splitlines() == ["set()", "{'polar_agents'}"]
