import subprocess


class KeyPair:
    """An RSA key and a self-signed certificate for `localhost` and 127.0.0.1, as PEM files."""

    def __init__(self, folder, name, made=None):
        self.key, self.certificate = folder / f"{name}.key", folder / f"{name}.crt"
        command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "30"]
        command += ["-subj", f"/CN={name}", "-keyout", self.key, "-out", self.certificate]
        command += ["-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"]
        subprocess.run(
            ["faketime", made, *command] if made else command, check=True, capture_output=True
        )

    @property
    def base64(self):
        """The certificate as metadata holds it."""
        return "".join(self.certificate.read_text().splitlines()[1:-1])
