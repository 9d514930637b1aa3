from common import aliases

aliases.install()
