"""Certificates, and a Mosquitto that asks who is there."""

import shutil
import ssl
import subprocess

import pytest
import trustme

from rig.mqtt import Mosquitto

# What a shell, TOML, JSON or the embedded broker's own syntax would take for something else.
PASSWORD = "s3cret $HOME \"q\" 'q' \\n\\ #{x} пароль é"


class Authority:
    """Its certificate and those that it issues are PEM files in the folder."""

    def __init__(self, folder):
        folder.mkdir()
        self._folder = folder
        self._ca = trustme.CA()
        self.file = folder / "ca.pem"
        self._ca.cert_pem.write_to_path(self.file)

    def issue(self, name, **options):
        """The paths of a certificate and its key."""
        leaf = self._ca.issue_cert(name, **options)
        certificate, key = self._folder / f"{name}.pem", self._folder / f"{name}.key"
        leaf.cert_chain_pems[0].write_to_path(certificate)
        leaf.private_key_pem.write_to_path(key)
        return certificate, key

    def identity(self, name, **options):
        """A new certificate, as lines of a configuration."""
        return 'cert_file = "{}"\nkey_file = "{}"\n'.format(*self.issue(name, **options))

    def listener(self, name="127.0.0.1", **options):
        """Mosquitto's settings for TLS."""
        return "cafile {}\ncertfile {}\nkeyfile {}\n".format(
            self.file, *self.issue(name, **options)
        )


def accounts(folder, *users):
    """Mosquitto's settings to admit these users alone, each with `PASSWORD`."""
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("mosquitto_passwd is not installed")
    file = folder / "passwd"
    file.touch(mode=0o600)
    for user in users:
        subprocess.run(["mosquitto_passwd", "-b", file, user, PASSWORD], check=True)
    return f"allow_anonymous false\npassword_file {file}\n"


def start_mosquitto(folder, stack, settings, scheme="mqtts"):
    broker = Mosquitto(folder, settings)
    stack.callback(broker.kill)
    broker.url = f"{scheme}://127.0.0.1:{broker.port}"
    return broker.start()


def login(folder, user, password=PASSWORD):
    """Lines of a configuration, with the password in a file."""
    file = folder / f"{user}.password"
    file.write_text(f"{password}\n", encoding="utf-8")
    return f'username = "{user}"\npassword_file = "{file}"\n'


def client_of(user=None, password=PASSWORD, authority=None, certificate=None):
    """A subscriber's `prepare`."""

    def prepare(client):
        if user:
            client.username_pw_set(user, password)
        if authority:
            context = ssl.create_default_context(cafile=authority.file)
            if certificate:
                context.load_cert_chain(*certificate)
            client.tls_set_context(context)

    return prepare
