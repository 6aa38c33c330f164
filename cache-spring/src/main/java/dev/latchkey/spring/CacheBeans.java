package dev.latchkey.spring;

import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanCreationException;
import org.springframework.beans.factory.BeanCurrentlyInCreationException;
import org.springframework.beans.factory.BeanFactoryUtils;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.cache.Cache;

/**
 * The application's {@link Cache} beans by cache name, which Boot would have served. One that is
 * being created, perhaps from the very manager that asks, is left out until it exists.
 */
final class CacheBeans implements Supplier<Map<String, Cache>> {
  private final ConfigurableListableBeanFactory beans;

  /** Null until no bean had to be left out. */
  private volatile @Nullable Map<String, Cache> all;

  CacheBeans(ConfigurableListableBeanFactory beans) {
    this.beans = beans;
  }

  @Override
  public Map<String, Cache> get() {
    Map<String, Cache> known = all;
    if (known != null) {
      return known;
    }
    Map<String, Cache> caches = new HashMap<>();
    boolean complete = true;
    for (String bean :
        BeanFactoryUtils.beanNamesForTypeIncludingAncestors(beans, Cache.class, true, false)) {
      Cache cache = ifReady(bean);
      if (cache == null) {
        complete = false;
      } else if (cache.getName() != null) { // A mock has none.
        caches.put(cache.getName(), cache);
      }
    }
    if (complete) {
      all = caches;
    }
    return caches;
  }

  private @Nullable Cache ifReady(String bean) {
    try {
      return !beans.isCurrentlyInCreation(bean)
              && beans.isSingleton(bean)
              && beans.getBean(bean) instanceof Cache cache
          ? cache
          : null;
    } catch (BeanCreationException e) {
      if (e.contains(BeanCurrentlyInCreationException.class)) {
        return null;
      }
      throw e;
    }
  }
}
