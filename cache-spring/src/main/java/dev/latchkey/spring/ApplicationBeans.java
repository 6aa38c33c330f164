package dev.latchkey.spring;

import java.lang.reflect.Type;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanCreationException;
import org.springframework.beans.factory.BeanCurrentlyInCreationException;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.task.TaskDecorator;
import org.springframework.core.task.support.CompositeTaskDecorator;

/** The surroundings of a manager in an application context. */
final class ApplicationBeans implements Surroundings {
  private final ConfigurableListableBeanFactory beans;
  private final Managers managers;

  /** Filled without a lock, since looking a bean up can wait for one of Spring's. */
  private final Map<Class<?>, List<?>> found = new ConcurrentHashMap<>();

  /** Set before {@link #carrierKnown}. Racing callers each make one, and either will do. */
  private volatile @Nullable ContextCarrier carrier;

  private volatile boolean carrierKnown;

  ApplicationBeans(ConfigurableListableBeanFactory beans, Managers managers) {
    this.beans = beans;
    this.managers = managers;
  }

  @Override
  public List<LatchkeyCustomizer> customizers() {
    return all(LatchkeyCustomizer.class);
  }

  @Override
  public List<LatchkeyCacheListener> listeners() {
    return all(LatchkeyCacheListener.class);
  }

  /** A call made while a decorator is being created, or the context is closing, goes without. */
  @Override
  public @Nullable ContextCarrier carrier() {
    if (!carrierKnown && !managers.isClosed()) {
      try {
        List<TaskDecorator> decorators = all(TaskDecorator.class);
        if (!decorators.isEmpty()) {
          carrier = new ContextCarrier(new CompositeTaskDecorator(decorators));
        }
        carrierKnown = true;
      } catch (BeanCreationException e) {
        if (!e.contains(BeanCurrentlyInCreationException.class)) {
          throw e;
        }
      }
    }
    return carrier;
  }

  @Override
  public Set<String> declaredNames() {
    return managers.declared().names();
  }

  @Override
  public void usedElsewhere(String cacheName) {
    managers.declared().usedElsewhere(cacheName);
  }

  @Override
  public boolean isOnlyElsewhere(String cacheName) {
    return managers.declared().isOnlyElsewhere(cacheName);
  }

  @Override
  public List<BatchRefresh> bulkMethodsOf(String cacheName) {
    return managers.declared().bulkMethodsOf(cacheName);
  }

  @Override
  public Set<Type> valueTypes(String cache) {
    return managers.declared().valueTypes(cache);
  }

  @Override
  public @Nullable ClassLoader classLoader() {
    return beans.getBeanClassLoader();
  }

  @Override
  public void start(LatchkeyCacheManager manager) {
    managers.add(manager);
  }

  @SuppressWarnings("unchecked") // Each list is kept under the type of its elements.
  private <T> List<T> all(Class<T> type) {
    List<T> known = (List<T>) found.get(type);
    if (known == null) {
      known = beans.getBeanProvider(type).orderedStream().toList();
      found.put(type, known);
    }
    return known;
  }
}
