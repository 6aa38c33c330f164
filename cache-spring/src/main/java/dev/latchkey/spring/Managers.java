package dev.latchkey.spring;

import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.WeakHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.scope.ScopedProxyUtils;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.beans.factory.config.DestructionAwareBeanPostProcessor;
import org.springframework.core.PriorityOrdered;

/**
 * A context's Latchkey managers: those that are beans, and those from its builder. The context
 * cannot be asked for them, since a manager may be hidden in a wrapper or a composite. So this sees
 * each bean before any other post-processor can wrap it.
 *
 * <p>They are held weakly, since one that is not a bean is never destroyed, though the bean that
 * holds it may be rebuilt many times.
 */
final class Managers implements DestructionAwareBeanPostProcessor, PriorityOrdered {
  private final DeclaredCaches declared;

  // Guarded by this, which is never held while a manager is called.
  private final Map<LatchkeyCacheManager, String> beanNames = new WeakHashMap<>();
  private final List<WeakReference<LatchkeyCacheManager>> managers = new ArrayList<>();
  private final List<Consumer<LatchkeyCacheManager>> visitors = new ArrayList<>();

  private final List<Runnable> observers = new CopyOnWriteArrayList<>();
  private volatile boolean started;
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
      synchronized (this) {
        beanNames.putIfAbsent(manager, scoped ? ScopedProxyUtils.getOriginalBeanName(name) : name);
      }
      add(manager);
      observers.forEach(Runnable::run);
    }
    return bean;
  }

  @Override
  public boolean requiresDestruction(Object bean) {
    return bean instanceof LatchkeyCacheManager;
  }

  /** While the context closes the meters stay, for a registry's last push. */
  @Override
  public void postProcessBeforeDestruction(Object bean, String name) {
    if (bean instanceof LatchkeyCacheManager manager
        && started
        && !closed
        && all().contains(manager)) {
      synchronized (this) {
        managers.removeIf(known -> known.get() == manager);
        beanNames.remove(manager);
      }
      manager.discard();
      observers.forEach(Runnable::run);
    }
  }

  /** Calls the observer whenever a manager gets its bean's name, or its bean is destroyed. */
  void onChange(Runnable observer) {
    observers.add(observer);
  }

  @Override
  public int getOrder() {
    return HIGHEST_PRECEDENCE;
  }

  void add(LatchkeyCacheManager manager) {
    List<Consumer<LatchkeyCacheManager>> waiting;
    synchronized (this) {
      if (all().contains(manager)) {
        return;
      }
      managers.add(new WeakReference<>(manager));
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
    managers.removeIf(known -> known.get() == null);
    return managers.stream().map(WeakReference::get).filter(Objects::nonNull).toList();
  }

  /** Returns null if the manager is not a bean. */
  synchronized @Nullable String beanNameOf(LatchkeyCacheManager manager) {
    return beanNames.get(manager);
  }

  /** A bean that is destroyed before this belongs to a start-up that has failed. */
  void markStarted() {
    started = true;
  }

  boolean isClosed() {
    return closed;
  }

  void close() {
    closed = true;
    all().forEach(LatchkeyCacheManager::close);
  }
}
