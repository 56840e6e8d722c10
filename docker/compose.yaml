# It needs Docker Compose 2.24 or later. Start with: ./make-env.sh && docker compose up -d --build
name: guideway-twin

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotated, unlike the default

x-twin: &twin
  <<: *service
  build: { context: .., dockerfile: docker/Dockerfile }
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  env_file: # further secrets, such as those of the receivers
    - { path: twin.env, required: false }
  environment:
    MQTT_PASSWORD: ${MQTT_PASSWORD:?run ./make-env.sh}
    INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?run ./make-env.sh}
    TWIN_WEB_TOKEN: ${TWIN_WEB_TOKEN:?run ./make-env.sh}

services:
  twin:
    <<: *twin
    depends_on: [mosquitto, influxdb]
    stop_grace_period: 30s
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ./twin.toml:/etc/twin/twin.toml:ro
      - twin:/var/lib/twin

  simulator:
    <<: *twin
    profiles: [simulator]
    command: [simulate]
    depends_on:
      twin: { condition: service_healthy }
    healthcheck: { disable: true }
    volumes:
      - ./twin.toml:/etc/twin/twin.toml:ro

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: mosquitto
    command: [sh, /mosquitto/config/start.sh]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?run ./make-env.sh}
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: twin
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUXDB_PASSWORD:?run ./make-env.sh}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUXDB_TOKEN:?run ./make-env.sh}
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    <<: *service
    image: grafana/grafana:12.3.1
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run ./make-env.sh}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run ./make-env.sh}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plant.json
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_DATABASE: twin
      INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?run ./make-env.sh}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  twin:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
