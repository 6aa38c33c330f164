package dev.latchkey.redis.spring;

import dev.latchkey.Cache;
import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.ValueCodec;
import dev.latchkey.spring.LatchkeyCacheListener;
import java.lang.reflect.Type;
import java.time.Duration;
import java.util.Set;
import java.util.function.Supplier;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;

/** Links each of the starter's caches, or shares it if it has the property. */
record Linker(RedisInvalidation redis, ConfigurableListableBeanFactory beans)
    implements LatchkeyCacheListener {
  @Override
  public void cacheCreated(String name, Cache<Object, Object> cache) {
    if (isOpen()) {
      redis.link(name, cache);
    }
  }

  @Override
  public boolean sharedCacheCreated(
      String name, Cache<Object, Object> cache, Duration lifetime, Supplier<Set<Type>> valueTypes) {
    if (isOpen()) {
      var values = new SpringValues(name, valueTypes, beans);
      redis.share(name, cache, ValueCodec.ofBytes(values::encode, values::decode), lifetime);
    }
    return true;
  }

  /** A manager that is built again will link the same name. */
  @Override
  public void cacheDiscarded(String name, Cache<Object, Object> cache) {
    redis.unlink(name);
  }

  /** A bean that is being destroyed may still be the first to use a cache. */
  private boolean isOpen() {
    return redis.state() != RedisInvalidation.State.CLOSED;
  }
}
