import contextlib
import json
import socket
import sys
from pathlib import Path

import polars as pl
import pytest
import yaml

from tests.cluster.nodes import HEAD, WORKER, Cluster, free_port
from tests.cluster.tools import (
    EIGHT_ISLANDS,
    BrakedStudy,
    assert_same_results,
    background,
    checkpoints,
    is_on_a_leg,
    stored,
    wait_for,
)
from tests.command import permswarm, permswarm_json

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs 127.0.0.2 and 127.0.0.3")


@pytest.fixture(scope="module")
def cluster():
    with contextlib.closing(Cluster()) as cluster:
        cluster.start_head()
        cluster.start_worker()
        yield cluster


def is_hosting(cluster, node):
    return any(map(is_on_a_leg, cluster.processes(node)))


def test_a_job_takes_its_files_along_uses_both_nodes_and_is_pulled_after_it_ends(cluster, tmp_path):
    laptop = tmp_path / "laptop"
    laptop.mkdir()
    (laptop / "mine.lop").write_text("3\n0 1 2\n3 0 4\n5 6 0\n")
    (laptop / "beside.py").write_text("def score(order):\n    return order[0]\n")
    (laptop / "own.py").write_text(
        "import beside, permswarm\n"
        "problem = permswarm.PermutationProblem(lambda x: beside.score(x), 4, maximize=True)\n"
    )
    (laptop / "my study.toml").write_text(
        'instances = ["mine.lop", "own.py:problem"]\nsolvers = ["apso"]\n'
        "budget = { seconds = 0.5 }\nislands = { count = 2 }\n"
    )
    at = {"env": cluster.credentials | {"RAY_API_SERVER_ADDRESS": cluster.url}, "cwd": tmp_path}
    job = permswarm("submit", laptop / "my study.toml", **at).stdout.strip()
    laptop.rename(tmp_path / "closed")
    assert "2/2 runs" in permswarm("jobs", "follow", job, **at).stdout
    assert [(j["id"], j["status"]) for j in permswarm_json("jobs", **at)] == [(job, "succeeded")]
    pulled = tmp_path / permswarm("jobs", "pull", job, **at).stdout.strip()
    runs = pl.read_ipc(pulled / "runs/*.arrow").sort("value")
    assert runs["value"].to_list() == [3, 14]
    assert runs["nodes"].to_list() == [[HEAD, WORKER]] * 2
    assert len(stored(pulled)[1]) > 0


def test_a_job_can_be_stopped_and_a_wrong_token_is_explained(cluster, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'instances = ["tai15a"]\nsolvers = {EIGHT_ISLANDS}\nbudget = {{ seconds = 1000 }}'
    )
    options = {"env": cluster.credentials}
    submit = ("submit", tmp_path / "s.toml", "--address", cluster.url)
    job = permswarm(*submit, **options).stdout.strip()
    assert "still running" in permswarm(*submit, status=2, **options).stderr
    wait_for(lambda: is_hosting(cluster, WORKER), seconds=120)
    assert "stopped" in permswarm("jobs", "stop", job, "--address", cluster.url, **options).stdout
    wait_for(lambda: not is_hosting(cluster, WORKER))
    wrong = {"env": cluster.client_env | {"RAY_AUTH_TOKEN": "wrong"}, "status": 2}
    assert "RAY_AUTH_TOKEN" in permswarm(*submit, **wrong).stderr
    joining = ("run", tmp_path / "s.toml", "--out", tmp_path / "out", "--address", cluster.address)
    assert "RAY_AUTH_TOKEN" in permswarm(*joining, **wrong).stderr


def test_another_version_of_ray_is_explained(cluster, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import ray\nray.__version__ = '2.0.0'\n")
    env = cluster.client_env | {"PYTHONPATH": str(tmp_path)}
    done = permswarm("solve", "tai12a", "--address", cluster.address, env=env, status=2)
    assert "same Ray and Python versions" in done.stderr


def test_a_node_that_dies_and_one_that_arrives_change_nothing(cluster, tmp_path):
    study, folder = BrakedStudy(tmp_path, EIGHT_ISLANDS), tmp_path / "rough"
    joined = ("--address", cluster.address)
    with background("run", study.path, "--out", folder, *joined, env=cluster.client_env) as driver:

        def both_nodes_work():
            assert driver.poll() is None, driver.communicate()
            return checkpoints(folder) and is_hosting(cluster, WORKER) and is_hosting(cluster, HEAD)

        wait_for(both_nodes_work)
        cluster.kill(WORKER)
        cluster.start_worker()
        wait_for(both_nodes_work)
        study.release()
        _, errors = driver.communicate(timeout=300)
    assert driver.returncode == 0, errors
    assert_same_results(folder, study.undisturbed())


@pytest.mark.parametrize("command", ["run", "submit"])
def test_an_unreachable_cluster_is_explained(command, tmp_path):
    done = permswarm(
        command, "quickstart", f"--address={HEAD}:{free_port()}", status=2, cwd=tmp_path
    )
    assert "cannot reach a Ray cluster" in done.stderr


def test_a_port_that_is_not_rays_is_explained(tmp_path):
    with socket.create_server((HEAD, 0)) as silent:
        address = f"{HEAD}:{silent.getsockname()[1]}"
        env = {"RAY_AUTH_TOKEN": "any"}
        done = permswarm("solve", "tai12a", "--address", address, status=2, env=env)
    assert "cannot join" in done.stderr


def test_the_launcher_file_fits_rays_schema():
    import jsonschema
    import ray.autoscaler

    root = Path(__file__).parents[2]
    schema = json.loads(Path(ray.autoscaler.__file__).with_name("ray-schema.json").read_text())
    config = yaml.safe_load((root / "ray-config.yaml").read_text())
    jsonschema.validate(config, schema)
    assert f"ray:{ray.__version__}-" in config["docker"]["image"]
    assert all((root / path).is_file() for path in config["file_mounts"].values())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"max_wrokers": 1}, schema)
