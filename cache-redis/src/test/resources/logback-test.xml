<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%message%n</pattern></encoder>
  </appender>
  <logger name="dev.latchkey.redis.spring" level="WARN"/>
  <root level="OFF"><appender-ref ref="out"/></root>
</configuration>
