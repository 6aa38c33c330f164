# promtool test rules alerts-test.yml
rule_files:
  - alerts.yml

tests:
  - name: every alert fires for a sick cache, and none for a healthy one, a nearly idle one or another provider's
    interval: 1m
    input_series:
      - { series: 'cache_gets_total{cache="sick",result="hit"}', values: 0+100x30 }
      - { series: 'cache_gets_total{cache="sick",result="miss"}', values: 0+900x30 }
      - { series: 'latchkey_loads_total{cache="sick",result="success"}', values: 0+50x30 }
      - { series: 'latchkey_loads_total{cache="sick",result="failure"}', values: 0+50x30 }
      - { series: 'latchkey_stale_served_total{cache="sick"}', values: 0+5x30 }
      - { series: 'latchkey_refresh_failures_total{cache="sick"}', values: 0+5x30 }
      - { series: 'latchkey_timeouts_total{cache="sick"}', values: 0+5x30 }
      - { series: 'latchkey_callers_waiting{cache="sick"}', values: 80+0x30 }
      - { series: 'latchkey_advice_misses_total{cache="sick",factor="1"}', values: 0+900x30 }
      - { series: 'latchkey_advice_misses_total{cache="sick",factor="2"}', values: 0+600x30 }
      - { series: 'cache_gets_total{cache="healthy",result="hit"}', values: 0+900x30 }
      - { series: 'cache_gets_total{cache="healthy",result="miss"}', values: 0+100x30 }
      - { series: 'latchkey_loads_total{cache="healthy",result="success"}', values: 0+99x30 }
      - { series: 'latchkey_loads_total{cache="healthy",result="failure"}', values: 0+1x30 }
      - { series: 'latchkey_stale_served_total{cache="healthy"}', values: 7+0x30 }
      - { series: 'latchkey_refresh_failures_total{cache="healthy"}', values: 7+0x30 }
      - { series: 'latchkey_timeouts_total{cache="healthy"}', values: 7+0x30 }
      - { series: 'latchkey_callers_waiting{cache="healthy"}', values: 3+0x30 }
      - { series: 'latchkey_advice_misses_total{cache="healthy",factor="1"}', values: 0+110x30 }
      - { series: 'latchkey_advice_misses_total{cache="healthy",factor="2"}', values: 0+80x30 }
      - { series: 'cache_gets_total{cache="idle",result="hit"}', values: 0+0x30 }
      - { series: 'cache_gets_total{cache="idle",result="miss"}', values: 0+1x30 }
      - { series: 'latchkey_advice_misses_total{cache="idle",factor="1"}', values: 0+1x30 }
      - { series: 'latchkey_advice_misses_total{cache="idle",factor="2"}', values: 0+0x30 }
      - { series: 'latchkey_callers_waiting{cache="idle"}', values: 0+0x30 }
      - { series: 'cache_gets_total{cache="caffeine",result="hit"}', values: 0+100x30 }
      - { series: 'cache_gets_total{cache="caffeine",result="miss"}', values: 0+900x30 }
    promql_expr_test:
      - expr: count by (cache) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{cache="sick"}', value: 7 }
