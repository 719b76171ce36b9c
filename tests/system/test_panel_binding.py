"""Tokens, --bind and TLS, as `blockpost run` sets them up."""

import json
import os
import shutil
import ssl
import subprocess
import sys

import httpx
import pytest

from support.live import BLOCKPOST, TOKEN, blockpost, clean_env, running

pytestmark = pytest.mark.system


def need(available, what):
    if not available and os.environ.get("CI") != "true":
        pytest.skip(f"{what} is not available")


@pytest.fixture
def certificate(tmp_path):
    need(shutil.which("openssl"), "openssl")
    files = tmp_path / "cert.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=box.test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command.split(), *names, "-out", files[0], "-keyout", files[1]], check=True, capture_output=True)
    return files


def test_a_station_serves_tls_and_the_command_line_follows(tmp_path, certificate):
    flags = "--no-traffic", "--tls-cert", str(certificate[0]), "--tls-key", str(certificate[1])
    with running("loop", tmp_path / "state", *flags, env={"BLOCKPOST_VIEWER_TOKEN": "just-looking"}) as live:
        assert live.url.startswith("https://127.0.0.1:")
        with httpx.Client(verify=ssl.create_default_context(cafile=certificate[0]), trust_env=False) as http:
            rights = http.get(f"{live.url}/api/access", headers={"Authorization": f"Bearer {TOKEN}"}).json()
        assert rights["tokens"]["viewer"] == "just-looking"
        assert len(set(rights["tokens"].values())) == 3
        assert json.loads(live.cli("status", "--json").stdout)["interlocking"]["link"] == "up"
        stranger = blockpost("status", env={"BLOCKPOST_URL": live.login_url})
        assert (stranger.returncode, "certificate" in stranger.stderr) == (1, True)
        assert "without TLS" not in live.log.read_text()


def test_binding_beyond_loopback_without_tls_warns(tmp_path):
    alone = ["unshare", "--user", "--map-root-user", "--net"]  # So that the test opens nothing to a real network.
    need(shutil.which("unshare") and subprocess.run([*alone, sys.executable, "-V"]).returncode == 0, "unshare")
    command = [*alone, BLOCKPOST, "run", "loop", "--bind", "0.0.0.0", "--state", tmp_path / "state"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=clean_env()) as process:
        first_line = process.stderr.readline()
        process.terminate()
    assert first_line.startswith("warning: the panel listens on 0.0.0.0 without TLS")


@pytest.mark.parametrize(
    ("flags", "env", "cause"),
    [
        (["--bind", "every.where"], {}, "--bind takes an IP address"),
        (["--allow-host", "*.test"], {}, "no port or wildcard"),
        (["--tls-cert", "/no/such.pem"], {}, "cannot read /no/such.pem"),
        (["--tls-cert", __file__], {}, "must hold a PEM certificate"),
        ([], {"BLOCKPOST_TOKEN": "same", "BLOCKPOST_VIEWER_TOKEN": "same"}, "a token of its own"),
    ],
)
def test_a_bad_option_is_named_before_anything_starts(tmp_path, flags, env, cause):
    result = blockpost("run", "loop", "--port", 0, "--state", tmp_path / "state", *flags, env=env)
    assert (result.returncode, cause in result.stderr, "Traceback" in result.stderr) == (1, True, False)
    assert not (tmp_path / "state").exists()
