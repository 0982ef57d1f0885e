"""The recipes for clusters that no test can start."""

import json
import re
import subprocess
from pathlib import Path

import jsonschema
import pytest
import ray.autoscaler
import yaml

from permswarm.cluster.jobs.client import default_folder

ROOT = Path(__file__).parents[2]
CONFIG = yaml.safe_load((ROOT / "ray-config.yaml").read_text())


def test_the_launcher_file_fits_rays_schema():
    schema = json.loads(Path(ray.autoscaler.__file__).with_name("ray-schema.json").read_text())
    jsonschema.validate(CONFIG, schema)
    assert f"ray:{ray.__version__}-" in CONFIG["docker"]["image"]
    assert all((ROOT / path).is_file() for path in CONFIG["file_mounts"].values())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(CONFIG | {"max_wrokers": 1}, schema)


def test_a_jobs_results_are_on_a_volume_that_outlives_the_container():
    (option,) = CONFIG["docker"]["head_run_options"]
    outside, inside = option.removeprefix("--volume ").split(":")
    assert Path(default_folder("s", ROOT).replace("~", "/home/ray")).is_relative_to(inside)
    assert f"mkdir -p {outside} " in CONFIG["initialization_commands"][0]


def test_the_slurm_script_is_one_that_sbatch_takes():
    (script,) = re.findall(r"```sh\n(#!.*?)```", (ROOT / "docs/clusters.md").read_text(), re.DOTALL)
    assert script.splitlines()[1].startswith("#SBATCH")
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
