package dev.latchkey.examples.spring;

import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.Cacheable;

/** The manual's first cached bean. */
class Prices {
  private final Map<Long, Integer> database;

  Prices(Map<Long, Integer> database) {
    this.database = database;
  }

  @Cacheable("prices")
  public @Nullable Integer find(long id) {
    return database.get(id);
  }

  @CacheEvict(cacheNames = "prices", key = "#p0")
  public void change(long id, int cents) {
    database.put(id, cents);
  }
}
