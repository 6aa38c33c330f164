package dev.latchkey.redis.spring;

import static java.util.Objects.requireNonNullElse;

import dev.latchkey.redis.KeyCodec;
import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.spring.LatchkeyCacheListener;
import dev.latchkey.spring.LatchkeyCacheManager;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.commons.logging.LogFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.InvalidConfigurationPropertyValueException;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Condition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotatedTypeMetadata;

/**
 * With {@code latchkey.redis.enabled=true}, supplies a {@link RedisInvalidation} on the
 * application's Redis connection, links the starter's caches to it, and adds meters and a health
 * indicator. It picks up {@link KeyCodec} beans, and prefers the application's own {@code
 * RedisInvalidation} bean.
 */
@AutoConfiguration
public final class LatchkeyRedisAutoConfiguration {
  LatchkeyRedisAutoConfiguration() {}

  @Bean
  static SpellingCheck latchkeyRedisSpellingCheck(Environment environment) {
    return new SpellingCheck(environment);
  }

  @Configuration(proxyBeanMethods = false)
  @Conditional(SwitchedOn.class)
  @ConditionalOnMissingBean(RedisInvalidation.class)
  @EnableConfigurationProperties(RedisSettings.class)
  static class Connection {
    @Bean
    RedisInvalidation latchkeyRedisInvalidation(
        ConfigurableApplicationContext context,
        RedisSettings settings,
        ObjectProvider<KeyCodec<?>> codecs) {
      RedisInvalidation.Builder builder =
          RedisInvalidation.newBuilder(LettuceFactory.of(context)::client);
      String application = context.getEnvironment().getProperty("spring.application.name", "");
      String fallback = application.isEmpty() ? "default" : application;
      set("namespace", requireNonNullElse(settings.namespace(), fallback), builder::namespace);
      set("max-staleness", settings.maxStaleness(), builder::maxStaleness);
      set("peer-timeout", settings.peerTimeout(), builder::peerTimeout);
      set("queue-capacity", settings.queueCapacity(), builder::queueCapacity);
      set("shared-timeout", settings.sharedTimeout(), builder::sharedTimeout);
      set("turn-limit", settings.turnLimit(), builder::turnLimit);
      if (settings.leaseLimit() != null) {
        set("lease-limit", settings.leaseLimit(), builder::turnLimit);
      }
      set(
          "maximum-value-size",
          settings.maximumValueSize(),
          size ->
              builder.maximumValueSize(
                  (int) Math.max(0, Math.min(size.toBytes(), Integer.MAX_VALUE))));
      codecs.orderedStream().forEach(builder::keyCodec);
      return builder.start();
    }

    private static <T> void set(String name, T value, Consumer<T> setter) {
      try {
        setter.accept(value);
      } catch (IllegalArgumentException e) {
        throw new InvalidConfigurationPropertyValueException(
            RedisSettings.PREFIX + "." + name, value, e.getMessage());
      }
    }

    @Bean
    Departure latchkeyRedisDeparture(
        RedisInvalidation redis, ConfigurableApplicationContext context) {
      return new Departure(redis, context, LettuceFactory.of(context).phase() + 1);
    }
  }

  @Configuration(proxyBeanMethods = false)
  @Conditional(SwitchedOn.class)
  @Import({HealthIndicators.Boot3.class, HealthIndicators.Boot4.class})
  static class Uses {
    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(LatchkeyCacheListener.class)
    static class Starter {
      @Bean
      LatchkeyCacheListener latchkeyRedisLinker(
          RedisInvalidation redis, ConfigurableListableBeanFactory beans) {
        return new Linker(redis, beans);
      }

      /** Listeners reach the managers from the starter's builder, however those are wrapped. */
      @Bean
      SmartInitializingSingleton latchkeyRedisManagerCheck(ConfigurableListableBeanFactory beans) {
        return () -> {
          if (Stream.of(beans.getBeanNamesForType(LatchkeyCacheManager.Builder.class))
              .allMatch(builder -> beans.getDependentBeans(builder).length == 0)) {
            LogFactory.getLog(LatchkeyRedisAutoConfiguration.class)
                .warn(
                    "latchkey.redis.enabled is true, but Latchkey does not supply the CacheManager. Only caches that you link to the RedisInvalidation bean are kept coherent.");
          }
        };
      }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(MeterBinder.class)
    static class Metrics {
      @Bean
      MeterBinder latchkeyRedisMetrics(RedisInvalidation redis) {
        return new RedisMeters(redis);
      }
    }
  }

  /** Binds the switch as Boot binds any boolean, so that "yes" works and "ture" is refused. */
  static final class SwitchedOn implements Condition {
    @Override
    public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
      return Binder.get(context.getEnvironment())
          .bind(RedisSettings.PREFIX + ".enabled", Boolean.class)
          .orElse(false);
    }
  }
}
