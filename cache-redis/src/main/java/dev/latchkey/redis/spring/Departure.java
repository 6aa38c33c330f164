package dev.latchkey.redis.spring;

import dev.latchkey.redis.RedisInvalidation;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.SmartLifecycle;

/**
 * Says goodbye after the web server and the executors have stopped, and just before the connection
 * factory shuts its client down, which is earlier than beans are destroyed. A context that is only
 * paused is treated as cut off, and connects again with the factory's next client.
 */
record Departure(RedisInvalidation redis, ConfigurableApplicationContext context, int phase)
    implements SmartLifecycle {
  @Override
  public void start() {
    // It has run since it was created, because beans use caches while the context starts.
  }

  @Override
  public void stop() {
    if (context.isClosed()) {
      redis.close();
    }
  }

  @Override
  public boolean isRunning() {
    return redis.state() != RedisInvalidation.State.CLOSED;
  }

  @Override
  public int getPhase() {
    return phase;
  }
}
