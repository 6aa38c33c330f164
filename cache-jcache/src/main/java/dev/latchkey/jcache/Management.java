package dev.latchkey.jcache;

import java.lang.management.ManagementFactory;
import java.net.URI;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import javax.cache.configuration.CompleteConfiguration;
import javax.cache.management.CacheMXBean;
import javax.management.InstanceNotFoundException;
import javax.management.JMException;
import javax.management.ObjectName;

/** A cache's two management beans, on the platform's server. It is itself the configuration's. */
final class Management implements CacheMXBean {
  private final URI manager;
  private final String cache;
  private final CompleteConfiguration<?, ?> configuration;
  private final Statistics statistics;
  private final Log log;
  private final Lock lock = new ReentrantLock();

  /** The beans that this cache has registered, by type. Guarded by the lock, as is closed. */
  private final Map<String, ObjectName> registered = new HashMap<>();

  private boolean closed;
  private volatile boolean managed;

  Management(
      URI manager,
      String cache,
      CompleteConfiguration<?, ?> configuration,
      Statistics statistics,
      Log log) {
    this.manager = manager;
    this.cache = cache;
    this.configuration = configuration;
    this.statistics = statistics;
    this.log = log;
  }

  void enableConfigurationBean(boolean on) {
    locked(
        () -> {
          managed = on;
          publish("CacheConfiguration", this, on);
        });
  }

  void enableStatistics(boolean on) {
    locked(
        () -> {
          statistics.setEnabled(on);
          publish("CacheStatistics", statistics, on);
        });
  }

  void close() {
    locked(
        () -> {
          closed = true;
          List.copyOf(registered.keySet()).forEach(type -> publish(type, this, false));
        });
  }

  private void locked(Runnable action) {
    lock.lock();
    try {
      action.run();
    } finally {
      lock.unlock();
    }
  }

  /** The name leaves out the class loader, so another manager's cache may have taken it. */
  private void publish(String type, Object bean, boolean on) {
    try {
      if (on && !closed && !registered.containsKey(type)) {
        var name =
            new ObjectName(
                "javax.cache:type=%s,CacheManager=%s,Cache=%s"
                    .formatted(type, sanitize(manager.toString()), sanitize(cache)));
        ManagementFactory.getPlatformMBeanServer().registerMBean(bean, name);
        registered.put(type, name);
      } else if (!on && registered.containsKey(type)) {
        ManagementFactory.getPlatformMBeanServer().unregisterMBean(registered.remove(type));
      }
    } catch (InstanceNotFoundException removedByAnother) {
      // As was wanted.
    } catch (JMException e) {
      log.warn("the bean " + type + " cannot be published or withdrawn", e);
    }
  }

  private static String sanitize(String part) {
    return part.replaceAll("[,:=\n\"*?]", ".");
  }

  @Override
  public String getKeyType() {
    return configuration.getKeyType().getName();
  }

  @Override
  public String getValueType() {
    return configuration.getValueType().getName();
  }

  @Override
  public boolean isReadThrough() {
    return configuration.isReadThrough();
  }

  @Override
  public boolean isWriteThrough() {
    return configuration.isWriteThrough();
  }

  @Override
  public boolean isStoreByValue() {
    return configuration.isStoreByValue();
  }

  @Override
  public boolean isStatisticsEnabled() {
    return statistics.isEnabled();
  }

  @Override
  public boolean isManagementEnabled() {
    return managed;
  }
}
