# The whole pipeline on one machine, fed by a simulated fleet. See docs/grafana.md.
# It will not start until infra/.env holds three secrets of your own.
name: zeroseq

x-zeroseq: &zeroseq
  build:
    context: ..
    dockerfile: infra/Dockerfile
  init: true
  cap_drop: [ALL]

x-store-access: &store-access
  ZEROSEQ_INFLUX_ORG: zeroseq
  ZEROSEQ_INFLUX_TOKEN: ${ZEROSEQ_INFLUX_TOKEN:?set it in infra/.env}

x-checked: &checked
  interval: 15s
  timeout: 10s
  retries: 5
  start_period: 60s

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:29092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:29092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *checked
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:29092"]

  influxdb:
    image: influxdb:2.7.12
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?set it in infra/.env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${ZEROSEQ_INFLUX_TOKEN:?set it in infra/.env}
      DOCKER_INFLUXDB_INIT_ORG: zeroseq
      # The image insists on making a bucket. `provision` makes the other two.
      DOCKER_INFLUXDB_INIT_BUCKET: zeroseq/registry
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes: ["influxdb:/var/lib/influxdb2", "influxdb-config:/etc/influxdb2"]
    healthcheck:
      <<: *checked
      # The first set-up runs on another port, so this passes only once that is over.
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]

  provision:
    <<: *zeroseq
    command: provision --store http://influxdb:8086/zeroseq
    environment: *store-access
    depends_on:
      influxdb: {condition: service_healthy}

  site:
    <<: *zeroseq
    command: simulate --substations 6 --write-site /data/site.toml
    volumes: ["site:/data"]

  worker:
    <<: *zeroseq
    restart: unless-stopped
    # No volume for state: that is kept in Kafka.
    command: >-
      worker --site /data/site.toml --broker kafka:29092 --store http://influxdb:8086/zeroseq
      --host 0.0.0.0 --port 6066
    environment:
      <<: *store-access
      ZEROSEQ_NOTIFY_URLS: ${ZEROSEQ_NOTIFY_URLS:-}
      ZEROSEQ_PAGES_URL: ${ZEROSEQ_PAGES_URL:-http://localhost:8050}
      ZEROSEQ_TIMEZONE: ${ZEROSEQ_TIMEZONE:-}
    volumes: ["site:/data:ro"]
    deploy: {replicas: 2}
    stop_grace_period: 1m
    depends_on:
      kafka: {condition: service_healthy}
      provision: {condition: service_completed_successfully}
      site: {condition: service_completed_successfully}
    healthcheck:
      <<: *checked
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:6066/health")

  simulator:
    <<: *zeroseq
    restart: unless-stopped
    # Two days of history, on the first start only: sent again, its faults would count twice.
    entrypoint:
      - sh
      - -c
      - test -e backfilled || set -- "$$@" --backfill 2d; touch backfilled; exec zeroseq "$$@"
      - sh
    command: simulate --substations 6 --broker kafka:29092 --realtime
    volumes: ["site:/data"]
    depends_on:
      kafka: {condition: service_healthy}

  pages:
    <<: *zeroseq
    restart: unless-stopped
    command: serve --store http://influxdb:8086/zeroseq --host 0.0.0.0 --port 8050
    environment:
      <<: *store-access
      # NAME:PASSWORD,... in infra/.env. Without it the pages are read-only.
      ZEROSEQ_PAGES_USERS: ${ZEROSEQ_PAGES_USERS:-}
      ZEROSEQ_TIMEZONE: ${ZEROSEQ_TIMEZONE:-}
    ports: ["127.0.0.1:8050:8050"]
    depends_on:
      provision: {condition: service_completed_successfully}
    healthcheck:
      <<: *checked
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8050/health")

  grafana:
    image: grafana/grafana:12.1.1
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in infra/.env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/zeroseq/zeroseq-fleet.json
      # Before others may log in, put a token that can only read into infra/.env.
      ZEROSEQ_GRAFANA_INFLUX_TOKEN: ${ZEROSEQ_GRAFANA_INFLUX_TOKEN:-${ZEROSEQ_INFLUX_TOKEN}}
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["grafana:/var/lib/grafana", "./grafana:/etc/grafana/provisioning:ro"]
    depends_on:
      provision: {condition: service_completed_successfully}
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  kafka:
  influxdb:
  influxdb-config:
  site:
  grafana:
