package dev.latchkey.spring;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.scope.ScopedProxyUtils;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.PriorityOrdered;

/**
 * A context's Latchkey managers: those that are beans, and those from its builder. The context
 * cannot be asked for them, since a manager may be hidden in a wrapper or a composite. So this sees
 * each bean before any other post-processor can wrap it.
 */
final class Managers implements BeanPostProcessor, PriorityOrdered {
  private final DeclaredCaches declared;
  private final Map<LatchkeyCacheManager, String> beanNames = new ConcurrentHashMap<>();

  // Guarded by this, which is never held while a manager is called.
  private final List<LatchkeyCacheManager> managers = new ArrayList<>();
  private final List<Consumer<LatchkeyCacheManager>> visitors = new ArrayList<>();

  private volatile boolean closed;

  Managers(ConfigurableListableBeanFactory beans) {
    declared = new DeclaredCaches(beans);
  }

  DeclaredCaches declared() {
    return declared;
  }

  @Override
  public Object postProcessBeforeInitialization(Object bean, String name) {
    if (bean instanceof LatchkeyCacheManager manager && LatchkeyCacheManager.isGenuine(manager)) {
      boolean scoped = ScopedProxyUtils.isScopedTarget(name);
      beanNames.putIfAbsent(manager, scoped ? ScopedProxyUtils.getOriginalBeanName(name) : name);
      add(manager);
    }
    return bean;
  }

  @Override
  public int getOrder() {
    return HIGHEST_PRECEDENCE;
  }

  void add(LatchkeyCacheManager manager) {
    List<Consumer<LatchkeyCacheManager>> waiting;
    synchronized (this) {
      if (managers.contains(manager)) {
        return;
      }
      managers.add(manager);
      waiting = List.copyOf(visitors);
    }
    waiting.forEach(visitor -> visitor.accept(manager));
  }

  /** Gives the visitor each manager once: the present ones now, and later ones as they come. */
  void forEach(Consumer<LatchkeyCacheManager> visitor) {
    List<LatchkeyCacheManager> present;
    synchronized (this) {
      visitors.add(visitor);
      present = all();
    }
    present.forEach(visitor);
  }

  synchronized List<LatchkeyCacheManager> all() {
    return List.copyOf(managers);
  }

  /** Returns null if the manager is not a bean. */
  @Nullable String beanNameOf(LatchkeyCacheManager manager) {
    return beanNames.get(manager);
  }

  boolean isClosed() {
    return closed;
  }

  void close() {
    closed = true;
    all().forEach(LatchkeyCacheManager::close);
  }
}
