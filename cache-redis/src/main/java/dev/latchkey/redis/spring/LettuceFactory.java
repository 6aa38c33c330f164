package dev.latchkey.redis.spring;

import io.lettuce.core.AbstractRedisClient;
import org.springframework.beans.DirectFieldAccessor;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.context.ApplicationContext;
import org.springframework.data.redis.connection.RedisConfiguration.StaticMasterReplicaConfiguration;
import org.springframework.data.redis.connection.RedisConnectionFactory;
import org.springframework.data.redis.connection.lettuce.LettuceConnectionFactory;
import org.springframework.util.ClassUtils;

/** The application's connection factory, whose client has its address, password and TLS. */
final class LettuceFactory {
  private static final String SPRING_DATA =
      "org.springframework.data.redis.connection.RedisConnectionFactory";

  private final LettuceConnectionFactory factory;

  private LettuceFactory(LettuceConnectionFactory factory) {
    this.factory = factory;
  }

  static LettuceFactory of(ApplicationContext context) {
    if (!ClassUtils.isPresent(SPRING_DATA, context.getClassLoader())) {
      throw missing("Spring Data Redis is not on the class path");
    }
    return lookUp(context);
  }

  private static LettuceFactory lookUp(BeanFactory beans) {
    Object found = beans.getBeanProvider(RedisConnectionFactory.class).getIfAvailable();
    if (found instanceof LettuceConnectionFactory lettuce) {
      refuseStaticNodes(lettuce);
      return new LettuceFactory(lettuce);
    }
    throw missing(found == null ? "there is none" : "it has a " + found.getClass().getName());
  }

  /** Such a factory's client has no address, and the factory has no accessor for its nodes. */
  private static void refuseStaticNodes(LettuceConnectionFactory factory) {
    var fields = new DirectFieldAccessor(factory);
    if (fields.isReadableProperty("configuration")
        && fields.getPropertyValue("configuration") instanceof StaticMasterReplicaConfiguration) {
      throw new IllegalStateException(
          "latchkey.redis.enabled=true cannot use a static master/replica connection, on which Spring Data Redis offers no publish and subscribe. Declare a RedisInvalidation bean whose RedisClient has the primary's address.");
    }
  }

  private static IllegalStateException missing(String reason) {
    return new IllegalStateException(
        "latchkey.redis.enabled=true needs the application's LettuceConnectionFactory, but %s. Add spring-boot-starter-data-redis with its default client, or declare a RedisInvalidation bean."
            .formatted(reason));
  }

  /** Returns the present client. The factory makes a new one each time that it is started. */
  AbstractRedisClient client() {
    return factory.getRequiredNativeClient();
  }

  int phase() {
    return factory.getPhase();
  }
}
