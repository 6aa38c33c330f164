package dev.latchkey.spring;

import java.util.Set;
import org.springframework.beans.factory.DisposableBean;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.cache.CacheManager;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.SmartLifecycle;

/**
 * Starts a context's managers once its singletons exist, and closes them when requests have drained
 * but before any bean, such as a data source that a refresh would use, is destroyed.
 */
final class ManagerLifecycle implements SmartInitializingSingleton, SmartLifecycle, DisposableBean {
  /** Below the phases of the web server and the executors, and above the Redis connection's. */
  private static final int PHASE = 1024;

  private final ConfigurableApplicationContext context;
  private final Managers managers;

  ManagerLifecycle(ConfigurableApplicationContext context, Managers managers) {
    this.context = context;
    this.managers = managers;
  }

  @Override
  public void afterSingletonsInstantiated() {
    managers.declared().complete();
    managers.forEach(LatchkeyCacheManager::start);
    Set<String> declared = managers.declared().names();
    for (LatchkeyCacheManager manager : managers.all()) {
      // Beside another manager, there is no telling whose caches the annotations name.
      if (managers.beanNameOf(manager) != null && countManagerBeans() == 1) {
        declared.forEach(manager::prepare);
      }
    }
    managers.markStarted();
  }

  private int countManagerBeans() {
    ConfigurableListableBeanFactory beans = context.getBeanFactory();
    return beans.getBeanNamesForType(CacheManager.class, true, false).length;
  }

  @Override
  public void start() {
    // The managers have run since they were built, because beans use caches during start-up.
  }

  /** A context that is only paused will go on. */
  @Override
  public void stop() {
    if (context.isClosed()) {
      managers.close();
    }
  }

  @Override
  public boolean isRunning() {
    return !managers.isClosed();
  }

  @Override
  public int getPhase() {
    return PHASE;
  }

  /** After a failed start there is no stop. */
  @Override
  public void destroy() {
    managers.close();
  }
}
