# Written by `zeroseq provision`, which will write it again: do not edit.
apiVersion: 1
datasources:
- uid: zeroseq
  name: zeroseq
  type: influxdb
  access: proxy
  url: http://influxdb:8086
  jsonData:
    version: InfluxQL
    dbName: zeroseq
    httpMode: GET
    httpHeaderName1: Authorization
  secureJsonData:
    httpHeaderValue1: Token ${ZEROSEQ_GRAFANA_INFLUX_TOKEN}
