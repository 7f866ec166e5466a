# Written by `zeroseq provision`, which will write it again: do not edit.
apiVersion: 1
groups:
- name: zeroseq
  folder: zeroseq
  interval: 10s
  rules:
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'incipient_fault' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'incipient_fault' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'incipient_fault' AND time > now() GROUP BY "rule", "substation", "feeder") GROUP
          BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'incipient_fault' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'incipient_fault' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Incipient fault
    annotations:
      summary: 'Incipient fault: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: A leak to earth is developing. Patrol the feeder.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: warning
    uid: zeroseq-incipient-fault
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'falling_resistance' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation",
          "feeder", "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'falling_resistance' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'falling_resistance' AND time > now() GROUP BY "rule", "substation", "feeder")
          GROUP BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'falling_resistance' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'falling_resistance' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Falling resistance
    annotations:
      summary: 'Falling resistance: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: A leak is heading for breakdown. Find it or switch it out in time.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: warning
    uid: zeroseq-falling-resistance
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'recurring_faults' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'recurring_faults' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'recurring_faults' AND time > now() GROUP BY "rule", "substation", "feeder")
          GROUP BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'recurring_faults' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'recurring_faults' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Recurring faults
    annotations:
      summary: 'Recurring faults: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: Earth faults keep clearing themselves. Look for a tree or a crack.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: warning
    uid: zeroseq-recurring-faults
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'rising_arcing' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'rising_arcing' GROUP BY *) WHERE "level" >=
          1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'rising_arcing' AND time > now() GROUP BY "rule", "substation", "feeder") GROUP
          BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'rising_arcing' GROUP BY *) WHERE "level" >=
          1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE "rule"
          = 'rising_arcing' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation") GROUP BY
          "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Rising arcing
    annotations:
      summary: 'Rising arcing: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{ with
        $labels.phase }}, phase {{ . }}{{ end }}'
      description: An arc strikes ever more often. Patrol the feeder soon.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: warning
    uid: zeroseq-rising-arcing
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'rising_distortion' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'rising_distortion' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'rising_distortion' AND time > now() GROUP BY "rule", "substation", "feeder")
          GROUP BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'rising_distortion' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'rising_distortion' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Rising distortion
    annotations:
      summary: 'Rising distortion: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: The residual current is distorted as by discharges. Inspect joints.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: warning
    uid: zeroseq-rising-distortion
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'sustained_fault' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'sustained_fault' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'sustained_fault' AND time > now() GROUP BY "rule", "substation", "feeder") GROUP
          BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'sustained_fault' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'sustained_fault' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Sustained fault
    annotations:
      summary: 'Sustained fault: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: 'An earth fault stands. A conductor may be down: isolate it.'
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: critical
    uid: zeroseq-sustained-fault
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'coil_off_tune' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'coil_off_tune' GROUP BY *) WHERE "level" >=
          1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'coil_off_tune' AND time > now() GROUP BY "rule", "substation", "feeder") GROUP
          BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'coil_off_tune' GROUP BY *) WHERE "level" >=
          1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE "rule"
          = 'coil_off_tune' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation") GROUP BY
          "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Coil off tune
    annotations:
      summary: 'Coil off tune: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{ with
        $labels.phase }}, phase {{ . }}{{ end }}'
      description: An arc may not go out by itself. Retune the coil.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: warning
    uid: zeroseq-coil-off-tune
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'stream_quality' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'stream_quality' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'stream_quality' AND time > now() GROUP BY "rule", "substation", "feeder") GROUP
          BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'stream_quality' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'stream_quality' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Stream quality
    annotations:
      summary: 'Stream quality: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: Faults may go unseen. Check the sensor, the recorder and the link.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: warning
    uid: zeroseq-stream-quality
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'broken_conductor' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'broken_conductor' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'broken_conductor' AND time > now() GROUP BY "rule", "substation", "feeder")
          GROUP BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'broken_conductor' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'broken_conductor' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Broken conductor
    annotations:
      summary: 'Broken conductor: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: A live conductor may hang or lie within reach. Isolate the feeder.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: critical
    uid: zeroseq-broken-conductor
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" = 'ferroresonance' GROUP BY *) WHERE "level" >= 1 GROUP BY "rule", "substation", "feeder",
          "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'ferroresonance' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert"
          WHERE "rule" = 'ferroresonance' AND time > now() GROUP BY "rule", "substation", "feeder") GROUP
          BY "rule", "substation", "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" = 'ferroresonance' GROUP BY *) WHERE "level"
          >= 1 GROUP BY "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE
          "rule" = 'ferroresonance' AND "feeder" = '' AND time > now() GROUP BY "rule", "substation")
          GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Ferroresonance
    annotations:
      summary: 'Ferroresonance: {{ $labels.substation }}{{ with $labels.feeder }}, {{ . }}{{ end }}{{
        with $labels.phase }}, phase {{ . }}{{ end }}'
      description: It burns voltage transformers. Switch a line in, or the busbar out.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: critical
    uid: zeroseq-ferroresonance
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: level_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT max("level") FROM (SELECT last("level") AS "level" FROM "history"."alert" WHERE
          "rule" != '' GROUP BY *) WHERE "level" >= 2 GROUP BY "rule", "substation", "feeder", "phase"
        resultFormat: time_series
        alias: $col
      refId: level_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: level_query
        reducer: last
        type: reduce
        refId: level
      refId: level
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: feeder_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" != '' GROUP BY *) WHERE "level" >= 2 GROUP BY
          "rule", "substation", "feeder"), (SELECT "silenced"::float FROM "history"."alert" WHERE "rule"
          != '' AND time > now() GROUP BY "rule", "substation", "feeder") GROUP BY "rule", "substation",
          "feeder"
        resultFormat: time_series
        alias: $col
      refId: feeder_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: feeder_silences_query
        reducer: last
        type: reduce
        refId: feeder_silences
      refId: feeder_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: zeroseq
      model:
        refId: substation_silences_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT sum("silenced") FROM (SELECT "level" * 0 AS "silenced" FROM (SELECT last("level")
          AS "level" FROM "history"."alert" WHERE "rule" != '' GROUP BY *) WHERE "level" >= 2 GROUP BY
          "rule", "substation"), (SELECT "silenced"::float FROM "history"."alert" WHERE "rule" != '' AND
          "feeder" = '' AND time > now() GROUP BY "rule", "substation") GROUP BY "rule", "substation"
        resultFormat: time_series
        alias: $col
      refId: substation_silences_query
      relativeTimeRange:
        from: 10
        to: 0
    - datasourceUid: __expr__
      model:
        expression: substation_silences_query
        reducer: last
        type: reduce
        refId: substation_silences
      refId: substation_silences
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $level > 0 && $feeder_silences < 1 && $substation_silences < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Escalated
    annotations:
      summary: 'Escalated, {{ $labels.rule }}: {{ $labels.substation }}{{ with $labels.feeder }}, {{ .
        }}{{ end }}{{ with $labels.phase }}, phase {{ . }}{{ end }}'
      description: It has got worse since it was raised. Act now.
      dashboard: '{{ externalURL }}d/{{ if eq $labels.feeder "" "bus" }}zeroseq-substation?{{ else }}zeroseq-feeder?var-feeder={{
        urlquery $labels.feeder }}&{{ end }}var-substation={{ urlquery $labels.substation }}'
    labels:
      app: zeroseq
      severity: critical
    uid: zeroseq-escalated
  - condition: fires
    data:
    - datasourceUid: zeroseq
      model:
        refId: rows_query
        datasource:
          type: influxdb
          uid: zeroseq
        rawQuery: true
        query: SELECT count("state") FROM "recent"."condition" WHERE $timeFilter
        resultFormat: time_series
        alias: $col
      refId: rows_query
      relativeTimeRange:
        from: 180
        to: 0
    - datasourceUid: __expr__
      model:
        expression: rows_query
        reducer: last
        type: reduce
        refId: rows
      refId: rows
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $rows < 1
        type: math
        refId: fires
      refId: fires
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: Alerting
    for: 7m
    noDataState: Alerting
    title: Pipeline silent
    annotations:
      summary: No results for 10 minutes, or InfluxDB does not answer
      description: No feeder is being watched. Check the workers, Kafka and InfluxDB.
      dashboard: '{{ externalURL }}d/zeroseq-pipeline'
    isPaused: false
    labels:
      app: zeroseq
      severity: critical
    uid: zeroseq-pipeline-silent
