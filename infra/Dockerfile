# From the repository's root: docker build -f infra/Dockerfile -t zeroseq .

# The full image has a compiler, for a platform on which some dependency has no wheel.
FROM python:3.11.13-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/zeroseq \
    && /opt/zeroseq/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/zeroseq /opt/zeroseq
# A new volume at /data takes this folder's owner.
RUN useradd --uid 10001 --user-group --create-home --home-dir /data zeroseq
USER 10001:10001
WORKDIR /data
ENV PATH=/opt/zeroseq/bin:$PATH PYTHONUNBUFFERED=1
ENTRYPOINT ["zeroseq"]
CMD ["--help"]
