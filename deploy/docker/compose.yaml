# Many sites on one server. The steps are in docs/deployment.md.
name: pitsentry

x-pitsentry: &pitsentry
  build:
    context: ../..
    dockerfile: deploy/docker/Dockerfile
  restart: unless-stopped
  stop_grace_period: 60s
  environment:
    PITSENTRY_DATABASE: postgresql://pitsentry:${POSTGRES_PASSWORD:?set it in .env}@postgres/pitsentry
    PITSENTRY_MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in .env}
  volumes:
    - ./sites:/sites
  depends_on:
    postgres:
      condition: service_healthy

services:
  worker:
    <<: *pitsentry
    command: [worker, /sites]

  web:
    <<: *pitsentry
    command: [web, /sites, --host, 0.0.0.0]
    ports:
      - 127.0.0.1:8050:8050
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/healthz')"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pitsentry
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pitsentry]
      interval: 5s

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    # The settings are those for a plain machine. Here the workers reach port 1883 over the private network.
    command:
      - sh
      - -c
      - >-
        chown mosquitto /var/lib/mosquitto &&
        sed 's/^listener 1883 .*/listener 1883/' /etc/mosquitto.conf > /tmp/mosquitto.conf &&
        exec mosquitto -c /tmp/mosquitto.conf
    ports:
      - 8883:8883
    volumes:
      - ../mosquitto/mosquitto.conf:/etc/mosquitto.conf:ro
      - ./mosquitto:/etc/mosquitto
      - mosquitto:/var/lib/mosquitto

volumes:
  postgres:
  mosquitto:
