# The thresholds are starting points. Each alert is for one cache of one instance.
groups:
  - name: latchkey
    rules:
      # Other providers publish the same gets, so this also asks for a meter that only Latchkey has.
      - alert: CacheHitRatioLow
        expr: |
          sum without (result) (rate(cache_gets_total{result="hit"}[10m]))
            / (sum without (result) (rate(cache_gets_total[10m])) > 1) < 0.5
            and latchkey_callers_waiting
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Cache {{ $labels.cache }} misses more than half of its lookups"

      # A loader's null result counts as a failure too, so leave out caches where that is usual.
      - alert: CacheLoadsFailing
        expr: |
          sum without (result) (rate(latchkey_loads_total{result="failure"}[5m]))
            / sum without (result) (rate(latchkey_loads_total[5m])) > 0.1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "More than a tenth of the loads of cache {{ $labels.cache }} fail"

      - alert: CacheServingStaleValues
        expr: rate(latchkey_stale_served_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Cache {{ $labels.cache }} hides a failing source behind expired values"

      - alert: CacheRefreshesFailing
        expr: rate(latchkey_refresh_failures_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Refreshes of cache {{ $labels.cache }} keep failing"

      - alert: CacheTimeouts
        expr: rate(latchkey_timeouts_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Loads or waits in cache {{ $labels.cache }} keep timing out"

      - alert: CacheCallersPilingUp
        expr: latchkey_callers_waiting > 50
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Many callers are waiting on cache {{ $labels.cache }}"

      # Needs recordSizeAdvice(). Misses that no size would avoid cancel out in the difference.
      - alert: CacheTooSmall
        expr: |
          (
            rate(latchkey_advice_misses_total{factor="1"}[15m])
              - ignoring (factor) rate(latchkey_advice_misses_total{factor="2"}[15m])
          ) / (sum without (result) (rate(cache_gets_total[15m])) > 10) > 0.1
        for: 10m
        labels:
          severity: info
        annotations:
          summary: "At twice its size, cache {{ $labels.cache }} would hit on over a tenth more of its lookups"
