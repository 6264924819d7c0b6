# What several checks need. A check sources this file from the repository's root.

venv="${TAMICS_CI_CACHE:-$HOME/.cache/tamics-ci}/python"

# Installs Python packages into $venv, which the checks share.
pip_install() {
	[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
	"$venv/bin/pip" install -q --disable-pip-version-check "$@"
}

apt_install() {
	apt-get update -qq
	apt-get install -y -qq --no-install-recommends "$@"
}

need_java() { command -v java >/dev/null || apt_install default-jre-headless; }

# Installs what scripts/kafka needs.
need_broker() {
	need_java
	command -v mvn >/dev/null || apt_install maven
}

# Prints so many different ports that are free on loopback.
free_ports() {
	python3 -c '
import socket, sys
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(int(sys.argv[1]))]
print(*(s.getsockname()[1] for s in sockets))' "$1"
}
