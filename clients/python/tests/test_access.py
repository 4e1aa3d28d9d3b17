"""Against gateways with TLS. The guarded one has a token for each of the roles `all`, `reader` and `docs`."""

import json
import os
from contextlib import ExitStack

import pytest

import graftway

TOKENS = json.loads(os.environ["GUARDED_TOKENS"])


@pytest.fixture
def connect(pem):
    with ExitStack() as clients:

        def connected(token=None, certificate=None, ca="server-ca.pem", server="GUARDED_SERVER"):
            own = {"cert": pem(f"{certificate}.pem"), "key": pem(f"{certificate}.key")} if certificate else {}
            tls = graftway.Tls(ca=pem(ca), server_name="localhost", **own) if ca else False
            return clients.enter_context(
                graftway.connect(os.environ[server], tls=tls, token=token, retries=0)
            )

        yield connected


@pytest.mark.parametrize(
    ("token", "reason"), [(None, "NO_CREDENTIALS"), ("a-token-of-nobody", "TOKEN_INVALID")]
)
def test_every_shape_of_call_needs_a_valid_token(connect, token, reason):
    client = connect(token)
    calls = [
        lambda: client.get("/"),
        lambda: client.write("/a", b"x"),
        lambda: client.export_tree("/"),
        lambda: client.locks.hold("/"),
        lambda: next(client.watch("/")),
    ]
    for call in calls:
        with pytest.raises(graftway.UnauthenticatedError) as caught:
            call()
        assert caught.value.reason == reason


def test_a_role_bounds_what_every_shape_of_call_sees_and_changes(connect):
    admin, editor = connect(TOKENS["all"]), connect(TOKENS["docs"])
    admin.commit([graftway.Create("/docs"), graftway.Create("/payroll")])

    with editor.locks.hold("/docs") as lock:
        editor.write("/docs/a.txt", "mine", lock_tokens=[lock.token])
        assert lock.taken_by == "docs"
        with pytest.raises(graftway.ForbiddenError):
            editor.locks.force_release("/docs")

    assert editor.read_bytes("/docs/a.txt") == b"mine"
    assert [node.name for node in editor.list("/")] == ["docs"]
    assert editor.find("/payroll") is None
    with editor.export_tree("/") as file:
        assert b"payroll" not in file.read()
    with pytest.raises(graftway.ForbiddenError):
        editor.create("/elsewhere")


def test_a_token_function_is_asked_before_each_call(connect):
    client = connect(iter(["no-longer-a-token", TOKENS["reader"] + "\n"]).__next__)
    with pytest.raises(graftway.UnauthenticatedError):
        client.get("/")
    assert client.get("/").path == "/"


def test_a_token_is_in_no_message(connect):
    client = connect("hunter2\r\nhunter2")
    with pytest.raises(graftway.InvalidError) as caught:
        client.get("/")
    assert "hunter2" not in f"{caught.value} {vars(client)}"


def test_a_certificate_has_its_roles_and_a_token_comes_first(connect):
    assert connect(certificate="client").get("/").path == "/"
    with pytest.raises(graftway.ForbiddenError):
        connect(certificate="client").create("/by-certificate")
    assert connect(TOKENS["all"], certificate="client").create("/by-token").path == "/by-token"


def test_mutual_tls_takes_only_certificates_of_its_authority(connect):
    assert connect(certificate="client", server="MUTUAL_TLS_SERVER").get("/").path == "/"
    for certificate in (None, "stranger"):
        with pytest.raises(graftway.UnavailableError):
            connect(certificate=certificate, server="MUTUAL_TLS_SERVER").get("/")


@pytest.mark.parametrize("ca", [None, "stranger-ca.pem"])
def test_no_tls_or_the_wrong_authority_points_at_tls(connect, ca):
    with pytest.raises(graftway.UnavailableError, match="TLS"):
        connect(TOKENS["all"], ca=ca).get("/")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_certificate_reads_the_same_however_it_was_saved(pem, encoding):
    text = pem("server-ca.pem").read_bytes().decode()
    assert graftway.Tls(ca=text.encode(encoding)).ca == graftway.Tls(ca=text).ca == text.encode()


def test_a_file_name_is_not_taken_for_a_certificate():
    with pytest.raises(graftway.InvalidError, match=r"pathlib\.Path"):
        graftway.Tls(ca="ca.pem")
