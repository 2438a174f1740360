#!/usr/bin/env bash
# Set Superset up, import the dashboard the first time, and serve it on the address in $1.
set -euo pipefail
: "${SUPERSET_SECRET_KEY:?set it in docker/.env}" "${SUPERSET_PASSWORD:?set it in docker/.env}"
: "${SUPERSET_HOME:?}" "${WAREHOUSE_URL:?}"
here=$(cd "$(dirname "$0")" && pwd)
export SUPERSET_CONFIG_PATH="$here/superset_config.py"

superset db upgrade
# Only once, so that changes made in Superset are kept.
if [ ! -e "$SUPERSET_HOME/imported" ]; then
    superset fab create-admin --username admin --firstname Admin --lastname User --email admin@example.com \
        --password "$SUPERSET_PASSWORD"
    superset init
    scratch=$(mktemp -d)
    cp -r "$here/dashboard" "$scratch"
    sed -i "s|^sqlalchemy_uri: .*|sqlalchemy_uri: ${WAREHOUSE_URL//&/\\&}|" "$scratch/dashboard/databases/orecut.yaml"
    python -m zipfile --create "$scratch/dashboard.zip" "$scratch/dashboard"
    superset import-dashboards --path "$scratch/dashboard.zip" --username admin
    rm -r "$scratch"
    touch "$SUPERSET_HOME/imported"
fi
exec gunicorn --bind "${1:-127.0.0.1:8088}" --threads 8 --timeout 120 "superset.app:create_app()"
