package dev.latchkey.redis.spring;

import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.RedisInvalidation.State;
import java.util.Map;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Condition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.type.AnnotatedTypeMetadata;

/**
 * The health indicator {@code latchkeyRedis}. Boot 4 moved the health classes, so there is one for
 * each Boot, and only the one whose classes are present is loaded. Neither talks to Redis.
 */
final class HealthIndicators {
  private static final String BEAN = "latchkeyRedisHealthIndicator";

  private HealthIndicators() {}

  private record Reading(String status, Map<String, Object> details) {
    static Reading of(RedisInvalidation redis) {
      State state = redis.state();
      return new Reading(
          state == State.CONNECTED ? "UP" : "DOWN",
          Map.of("state", state.name(), "peers", redis.stats().peerCount()));
    }
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(name = "org.springframework.boot.actuate.health.HealthIndicator")
  @Conditional(Wanted.class)
  static class Boot3 {
    @Bean(BEAN)
    @ConditionalOnMissingBean(name = BEAN)
    org.springframework.boot.actuate.health.HealthIndicator indicator(RedisInvalidation redis) {
      return () -> {
        Reading now = Reading.of(redis);
        return org.springframework.boot.actuate.health.Health.status(now.status())
            .withDetails(now.details())
            .build();
      };
    }
  }

  @Configuration(proxyBeanMethods = false)
  @ConditionalOnClass(name = "org.springframework.boot.health.contributor.HealthIndicator")
  @Conditional(Wanted.class)
  static class Boot4 {
    @Bean(BEAN)
    @ConditionalOnMissingBean(name = BEAN)
    org.springframework.boot.health.contributor.HealthIndicator indicator(RedisInvalidation redis) {
      return () -> {
        Reading now = Reading.of(redis);
        return org.springframework.boot.health.contributor.Health.status(now.status())
            .withDetails(now.details())
            .build();
      };
    }
  }

  /** Follows the switches of Boot's own indicators, whose annotation has moved too. */
  static final class Wanted implements Condition {
    @Override
    public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
      Binder binder = Binder.get(context.getEnvironment());
      return binder
          .bind("management.health.latchkey-redis.enabled", Boolean.class)
          .orElse(binder.bind("management.health.defaults.enabled", Boolean.class).orElse(true));
    }
  }
}
