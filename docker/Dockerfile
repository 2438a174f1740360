# Build from the repository's root: docker build -f docker/Dockerfile -t orecut .
FROM python:3.11.13-slim-bookworm AS build
RUN python -m venv /opt/orecut
COPY docker/requirements.txt /requirements.txt
RUN /opt/orecut/bin/pip install --no-cache-dir --requirement /requirements.txt
COPY . /source
# `pip check` fails if requirements.txt lacks something that orecut needs.
RUN /opt/orecut/bin/pip install --no-cache-dir --no-deps /source && /opt/orecut/bin/pip check

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/orecut /opt/orecut
# A new named volume takes the owner of the folder that it is mounted on.
RUN useradd --create-home --uid 10001 orecut \
    && install -d -o orecut -g orecut /output /portfolio
ENV PATH=/opt/orecut/bin:$PATH \
    DO_NOT_TRACK=1 \
    GX_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/orecut/ui
USER 10001
WORKDIR /home/orecut
ENTRYPOINT ["orecut"]
CMD ["--help"]
