# docker-compose up --build --exit-code-from emulator
#
# SHADOWPRICE_SCENARIO  a bundled example, or a file under this folder (default: end-to-end)
# SHADOWPRICE_FLAGS     more flags for `shadowprice run`
# SHADOWPRICE_PAGE_PORT the live page's port on 127.0.0.1 (default: 8787)
# SHADOWPRICE_PORT      the broker's port on 127.0.0.1 (default: 1883)
# SHADOWPRICE_ALLOW     your own algorithm or utilities, as module:name
# SHADOWPRICE_CODE      the folder with those modules
# SHADOWPRICE_LOGINS    outside users and sources that get a login of their own, as "user-2 user-5"

x-code: &code ${SHADOWPRICE_CODE:-./examples}:/code:ro

x-service: &service
  build: .
  cap_drop: [ALL]
  environment:
    SHADOWPRICE_PASSWORD_FILE: /secret/password
    SHADOWPRICE_MAX_PACKET_SIZE: "1048576" # As in mosquitto.conf.
    SHADOWPRICE_ALLOW: ${SHADOWPRICE_ALLOW:-}
    PYTHONPATH: /code
  depends_on:
    broker:
      condition: service_healthy

services:
  broker:
    image: eclipse-mosquitto:2
    entrypoint: [sh, /config/start.sh]
    ports: ["127.0.0.1:${SHADOWPRICE_PORT:-1883}:1883"]
    environment:
      SHADOWPRICE_LOGINS: ${SHADOWPRICE_LOGINS:-}
    volumes:
      - ./broker/mosquitto:/config:ro
      - ./runs:/runs
      - outside-secrets:/secrets
      - emulator-secret:/secrets/emulator
      - base-station-secret:/secrets/base-station
      - power-module-secret:/secrets/power-module
      - links-secret:/secrets/links
      - users-secret:/secrets/users
      - observer-secret:/secrets/observer
    healthcheck:
      test: mosquitto_sub -u observer -P "$$(cat /secrets/observer/password)" -t health -E
      interval: 2s
      timeout: 5s
      retries: 30

  emulator:
    <<: *service
    command: >-
      run ${SHADOWPRICE_SCENARIO:-end-to-end}
      --broker mqtt://emulator@broker --remote all --wait 120 ${SHADOWPRICE_FLAGS:-}
    working_dir: /project
    volumes:
      - .:/project:ro
      - ./runs:/project/runs
      - emulator-secret:/secret:ro
      - *code
    depends_on: [base-station, power-module, links, users, watch]

  base-station:
    <<: *service
    command: host --broker mqtt://base-station@broker --role base-station
    volumes: ["base-station-secret:/secret:ro", *code]

  power-module:
    <<: *service
    command: host --broker mqtt://power-module@broker --role power-module --role air
    volumes: ["power-module-secret:/secret:ro", *code]

  links:
    <<: *service
    command: host --broker mqtt://links@broker --role link
    volumes: ["links-secret:/secret:ro", *code]

  users:
    <<: *service
    command: host --broker mqtt://users@broker --role user --role source
    volumes: ["users-secret:/secret:ro", *code]

  watch:
    <<: *service
    command: watch --broker mqtt://observer@broker --bind 0.0.0.0 --wait 120
    ports: ["127.0.0.1:${SHADOWPRICE_PAGE_PORT:-8787}:8787"]
    volumes: ["observer-secret:/secret:ro"]

volumes:
  outside-secrets:
  emulator-secret:
  base-station-secret:
  power-module-secret:
  links-secret:
  users-secret:
  observer-secret:
