"""The deployment files, against their published schemas and against the code."""

import subprocess
import sys
import tomllib

import kubernetes_validate
import pytest
from cloudcoil.models.keda import v1alpha1 as keda

from rcm_cli.provisioning.acls import topics_read_by
from rcm_contracts.topics import RECEIPTS, SERVICES
from rcm_notifications.settings import DeliverySettings
from rcm_runtime.broker import group
from rcm_runtime.keyring import KeyringSettings
from rcm_runtime.settings import Settings
from tests.operations.deployments import (
    COMPOSE,
    DEPLOY,
    ROOT,
    compose_services,
    container_of,
    instruction,
    manifests,
    new_secrets,
    pod_environment,
)

KUBERNETES = "1.33"


def test_compose_file_fits_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize(
    "manifest", manifests(), ids=lambda each: f"{each['kind']}/{each['metadata']['name']}"
)
def test_manifest_fits_its_schema(manifest):
    if manifest["apiVersion"].startswith("keda.sh"):
        # A field that the model does not know would be missing from its dump.
        spec = getattr(keda, manifest["kind"]).model_validate(manifest).spec
        assert spec.model_dump(by_alias=True, exclude_unset=True) == manifest["spec"]
    else:
        assert kubernetes_validate.validate(manifest, KUBERNETES, strict=True) == KUBERNETES


def test_each_service_scales_on_the_lag_of_its_own_topics_up_to_its_lanes():
    scaled = {each["spec"]["scaleTargetRef"]["name"]: each["spec"] for each in manifests("ScaledObject")}
    commands = {each["metadata"]["name"]: container_of(each)["args"] for each in manifests("Deployment")}
    assert commands == {f"rcm-{service}": ["serve", service] for service in SERVICES}
    for service, topic in SERVICES.items():
        spec = scaled[f"rcm-{service}"]
        assert 1 <= spec["minReplicaCount"] <= spec["maxReplicaCount"] == topic.lanes
        assert [
            (each["metadata"]["consumerGroup"], each["metadata"]["topic"]) for each in spec["triggers"]
        ] == [
            (group("rcm", service), read.name()) for read in topics_read_by(service) if read is not RECEIPTS
        ]


def environments(secrets):
    unmoved = {"localhost": "localhost"}
    for service in compose_services(secrets, unmoved).values():
        if service["image"].startswith("wem-rcm"):
            yield service["command"][-1], service["environment"]
    for container in map(container_of, manifests("Deployment", "Job")):
        yield container["args"][-1], pod_environment(container, secrets, unmoved)


def test_each_service_is_given_only_real_settings_and_only_its_own_secrets():
    secrets = new_secrets()
    kinds = (Settings, DeliverySettings, KeyringSettings)
    known = {f"RCM_{name.upper()}" for kind in kinds for name in kind.model_fields}
    given = [(name, environment) for name, environment in environments(secrets) if name != "setup"]
    assert [name for name, _ in given] == [*SERVICES] * 2
    for service, environment in given:
        assert environment.keys() <= known | {"PGUSER", "PGPASSWORD"}
        held = {key for key, value in secrets.items() if value in environment.values()}
        own = {f"DATABASE_{service.upper()}", f"KAFKA_{service.upper()}"}
        keyring = {f"KEYRING_{service.upper()}"} & secrets.keys()
        assert keyring <= held
        assert held - keyring <= own | ({"OPERATOR_TOKEN"} if service == "gateway" else set())


def test_image_is_built_from_every_package_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    sent = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    assert sent >= {project["project"]["readme"], *(package.split("/")[0] for package in packages)}
    assert all(int(number) > 0 for number in instruction("USER").split(":"))
    for file in (COMPOSE, DEPLOY / "kubernetes" / "kustomization.yaml"):
        assert project["project"]["version"] in file.read_text()
