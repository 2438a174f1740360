# Superset from its Python package, at the versions that the dashboard was checked with.
FROM python:3.11.13-bookworm AS build
COPY requirements.txt /requirements.txt
RUN python -m venv /opt/superset && /opt/superset/bin/pip install --no-cache-dir --requirement /requirements.txt

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/superset /opt/superset
COPY . /orecut
RUN useradd --create-home --uid 10002 superset && install -d -o superset -g superset /home/superset/data
ENV PATH=/opt/superset/bin:$PATH \
    SUPERSET_HOME=/home/superset/data
USER 10002
WORKDIR /home/superset
# Every interface of its own container. The host publishes it on loopback only.
CMD ["bash", "/orecut/start.sh", "0.0.0.0:8088"]
