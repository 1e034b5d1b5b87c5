#!/bin/bash
# Usage: user.sh create|remove DIR
#        user.sh run DIR NODE_VERSION COMMAND...
# The ordinary user millrace-test, whose home is DIR/home. Everyone must be able to reach DIR.
# `run` runs COMMAND as that user, in a fresh copy of this clone, with that version of Node from conda-forge:
# root's own clone and Node may lie where nobody else can read them.
set -euo pipefail
mkdir -p "${2:?usage: user.sh create|run|remove DIR}"; D=$(realpath "$2")
NAME=millrace-test
CLONE=$(realpath "$(dirname "$0")/../..")

remove() {
  if getent passwd $NAME >/dev/null; then userdel --force $NAME; fi
  if getent group $NAME >/dev/null; then groupdel $NAME; fi
  rm -rf "$D/home"
}

create() {
  remove
  chmod a+x "$D"
  useradd --user-group --create-home --home-dir "$D/home" --shell /bin/bash $NAME
}

run() {
  local node=$D/node-$1 copy=$D/home/millrace name
  [[ -x $node/bin/node ]] || micromamba create -q -y -p "$node" --override-channels -c conda-forge "nodejs=$1"
  shift
  rm -rf "$copy"; cp -a "$CLONE" "$copy"; chown -R $NAME: "$copy"

  # Of root's environment, only the way to the npm registry is handed on.
  local variables=(HOME="$D/home" USER=$NAME LANG=C.UTF-8 PATH="$node/bin:/usr/bin:/bin")
  for name in NODE_EXTRA_CA_CERTS npm_config_registry {http,https,no}_proxy {HTTP,HTTPS,NO}_PROXY; do
    if [[ -v $name ]]; then variables+=("$name=${!name}"); fi
  done
  cd "$copy"
  exec setpriv --reuid=$NAME --regid=$NAME --init-groups env -i "${variables[@]}" "$@"
}

case $1 in
  create) create ;;
  run) run "${@:3}" ;;
  remove) remove ;;
  *) echo "usage: user.sh create|run|remove DIR" >&2; exit 2 ;;
esac
