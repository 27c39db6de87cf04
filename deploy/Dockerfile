# Build from the top of the repository: docker build -f deploy/Dockerfile -t entrowatch .

FROM python:3.11-slim AS build
ARG EXTRAS=fast,avro
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY entrowatch entrowatch
RUN python -m venv /opt/entrowatch && /opt/entrowatch/bin/pip install --no-cache-dir ".[${EXTRAS}]"

FROM python:3.11-slim
COPY --from=build /opt/entrowatch /opt/entrowatch
RUN useradd --uid 10001 --create-home entrowatch
# Kernels are compiled for the processor that runs them, so their cache is made at run time.
ENV PATH=/opt/entrowatch/bin:$PATH NUMBA_CACHE_DIR=/home/entrowatch/kernels PYTHONUNBUFFERED=1
# A number, so that Kubernetes can tell that it is not root.
USER 10001
WORKDIR /home/entrowatch
EXPOSE 9464
ENTRYPOINT ["entrowatch"]
CMD ["run", "/etc/entrowatch/config.toml", "--listen", "0.0.0.0:9464", "--log-format", "json"]
